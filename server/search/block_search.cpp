#include "server/search/block_search.h"

#include <fmt/core.h>

#include <list>

#include "common/tree_format.h"
#include "kernels/version.h"
#include "server/search/archive.h"
#include "server/search/bounded_search.h"
#include "server/search/goals/product.h"
#include "server/search/survey/derived_goal.h"

namespace pavior {
namespace {

/// The blocks take turns of this many integrations, and this share of all so far.
constexpr std::int64_t kShortestTurn = 500, kTurnsOfAll = 16;

struct Block {
  Block(const Problem& problem, const Goals& goals, std::optional<Method> method, Engine& engine)
      : own(problem, goals, method, engine) {}

  BoundedSearch own;
  std::vector<int> axes;  ///< its places in the whole
  Outcome outcome{Status::kInterrupted, {}, {tree::kBoundary}};
};

class BlockSearch {
 public:
  BlockSearch(const Problem& problem, std::optional<Method> method, Engine& engine)
      : problem_(problem), engine_(engine) {
    for (const Problem& part : problem.blocks) {
      Block& block = blocks_.emplace_back(part, problem.goals, method, engine);
      for (const int axis : part.axes)
        block.axes.push_back(static_cast<int>(std::ranges::find(problem.axes, axis) - problem.axes.begin()));
    }
  }

  Outcome run(const OnProgress& on_progress, const Resumption& resumption) {
    if (resumption.from.starts_with(signature())) resume(resumption.from.substr(signature().size()));
    while (take_turns() && !engine_.interrupted()) {
      const Snapshot now = product();
      double share = 0;
      for (const Box& box : now.outer) share += share_of(box, searched_prior(problem_));
      on_progress({1, std::min(share, 1.0), std::ssize(now.outer), engine_.integrations(),
                   [this] { return checkpoint(); }, [this] { return standing(); },
                   [&]() -> const Snapshot& { return now; }});
    }
    Outcome all = joined();
    if (resumption.keep_last && all.status == Status::kConverged) all.checkpoint = checkpoint();
    return all;
  }

  double cost() {
    double sum = 0;
    for (Block& block : blocks_) sum += block.own.search.parts().schedule.cost();
    return sum;
  }

 private:
  static std::string signature() { return fmt::format("pavior {}.{} blocks;", kNumericalVersion, kCheckpointVersion); }

  std::string checkpoint() {
    Archive archive;
    std::int64_t integrations = engine_.integrations();
    archive(integrations);
    for (Block& block : blocks_) {
      const std::string own = block.own.search.checkpoint();
      std::vector<char> bytes(own.begin(), own.end());
      archive(bytes);
    }
    return signature() + archive.take();
  }

  void resume(std::string_view from) {
    Archive archive(from);
    std::int64_t integrations = 0;
    archive(integrations);
    for (Block& block : blocks_) {
      std::vector<char> bytes;
      archive(bytes);
      block.own.search.resume({bytes.data(), bytes.size()});
    }
    engine_.set_integrations(integrations);
  }

  /// Whether some block has more to do.
  bool take_turns() {
    const std::int64_t turn = kShortestTurn + engine_.integrations() / kTurnsOfAll;
    bool more = false;
    for (Block& block : blocks_) {
      if (block.outcome.status != Status::kInterrupted) continue;
      const std::int64_t most = engine_.integrations() + turn;
      block.outcome = block.own.search.run([&](const Progress& now) { return now.integrations < most; });
      if (block.outcome.status == Status::kEmpty) return false;
      more = more || block.outcome.status == Status::kInterrupted;
    }
    return more;
  }

  Snapshot product() const {
    std::vector<Factor> factors;
    for (const Block& block : blocks_)
      factors.push_back(
          {block.axes, outline_of(block.outcome.tree, searched_prior(block.own.criterion.system()), engine_.pool())});
    return product_of(factors, problem_.system.searched);
  }

  Standing standing() const {
    Standing all{Box(problem_.system.searched), true, 0};
    for (const Block& block : blocks_) {
      const Standing& own = block.outcome.standing;
      if (own.fitted.empty()) return {};
      for (std::size_t v = 0; v < block.axes.size(); ++v) all.fitted[block.axes[v]] = own.fitted[v];
      all.closed = all.closed && own.closed;
      all.open_share = std::max(all.open_share, own.open_share);
    }
    return all;
  }

  void join_vectors(Outcome& all) const {
    const std::size_t dimension = problem_.system.searched;
    std::size_t most_fits = 0;
    bool each_has_best = true, each_has_fit = true;
    for (const Block& block : blocks_) {
      most_fits = std::max(most_fits, block.outcome.fits.size() / block.axes.size());
      each_has_best = each_has_best && block.outcome.best;
      each_has_fit = each_has_fit && !block.outcome.fits.empty();
    }
    if (each_has_best) all.best = {std::vector<double>(dimension), {0, 0}};
    all.fits.resize(each_has_fit ? most_fits * dimension : 0);
    for (const Block& block : blocks_) {
      const Outcome& own = block.outcome;
      for (std::size_t v = 0; v < block.axes.size(); ++v) {
        if (all.best) all.best->vector[block.axes[v]] = own.best->vector[v];
        for (std::size_t k = 0; k * dimension < all.fits.size(); ++k)
          all.fits[k * dimension + block.axes[v]] = own.fits[(k * block.axes.size() + v) % own.fits.size()];
      }
      if (!all.best) continue;
      Bounds& objective = all.best->objective;
      objective = {std::max(objective.lo, own.best->objective.lo), std::max(objective.hi, own.best->objective.hi)};
    }
  }

  Outcome joined() const {
    Outcome all;
    Ledger ledger;
    for (const Block& block : blocks_) {
      const Outcome& own = block.outcome;
      // An empty block decides; after that, the one that fell furthest short.
      if (all.status != Status::kEmpty && (own.status == Status::kEmpty || own.status > all.status))
        all.status = own.status, all.reason = own.reason;
      if (own.failed_share > all.failed_share) all.failed_share = own.failed_share, all.failure = own.failure;
      for (const PartStatistics& part : own.statistics)
        ledger.account(part.part).add(part.calls, part.cost, part.yield);
    }
    if (all.status == Status::kEmpty) all.failed_share = 0, all.failure.clear();
    all.tree = encode_boxes(product(), searched_prior(problem_));
    all.statistics = ledger.read();
    all.standing = standing();
    join_vectors(all);
    return all;
  }

  const Problem& problem_;
  Engine& engine_;
  std::list<Block> blocks_;
};

}  // namespace

Outcome solve_in_blocks(const Problem& problem, std::optional<Method> method, Engine& engine,
                        const OnProgress& on_progress, const Resumption& resumption) {
  BlockSearch search(problem, method, engine);
  Outcome outcome = search.run(on_progress, resumption);
  bound_derived(problem, ErrorBounds(problem.system), method, engine, search.cost(), outcome);
  return outcome;
}

}  // namespace pavior
