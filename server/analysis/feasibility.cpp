#include "server/analysis/feasibility.h"

#include "common/tree_reader.h"
#include "kernels/arithmetic/float_mode.h"
#include "server/search/bounded_search.h"

namespace pavior {
namespace {

// Either goal is met by the first box that is proved to fit. Outliers blunt the linear programs of the hull.
Goals goal_of_any_fit(const System& system) {
  Goals goals;
  goals.max_boxes = 20000000;
  const bool by_volume = system.searched == 0 || (system.searched <= 3 && system.outliers > 0);
  (by_volume ? goals.gap : goals.hull_tolerance) = 1;
  return goals;
}

Feasibility feasibility_by(Search& search, const Effort& effort) {
  const RoundToNearest mode;
  const Engine& engine = search.parts().engine;
  const std::int64_t most = engine.integrations() + effort.integrations;
  const Outcome outcome = search.run([&](const Progress& progress) {
    return progress.integrations <= most && !effort.is_over(engine) && progress.standing().fitted.empty();
  });
  if (outcome.status == Status::kEmpty) return {Feasibility::Kind::kEmpty};
  const std::optional<Box> witness = box_of(outcome.tree, search.parts().criterion.system(), false);
  return witness ? Feasibility{Feasibility::Kind::kFits, *witness} : Feasibility{};
}

}  // namespace

Feasibility decide_feasibility(const System& system, Engine& engine, const Effort& effort) {
  const Goals goals = goal_of_any_fit(system);
  const ErrorBounds criterion(system);
  Search search(criterion, goals, std::nullopt, engine);
  return feasibility_by(search, effort);
}

Feasibility decide_feasibility(const Problem& problem, Engine& engine, const Effort& effort) {
  const Goals goals = goal_of_any_fit(problem.system);
  BoundedSearch whole(problem, goals, std::nullopt, engine);
  return feasibility_by(whole.search, effort);
}

std::optional<Box> box_of(std::span<const std::uint8_t> tree, const System& system, bool or_boundary) {
  tree::Box root;
  for (int v = 0; v < system.searched; ++v) root.push_back({system.inputs[v].lo, system.inputs[v].hi});
  std::optional<Box> best;
  std::pair<bool, double> best_rank{!or_boundary, -1};
  tree::Reader(tree, root).boxes([&](const tree::Box& box, bool inner) {
    std::pair<bool, double> rank{inner, 1};
    for (std::size_t v = 0; v < box.size(); ++v) rank.second *= box[v].width() / root[v].width();
    if (rank <= best_rank) return;
    best_rank = rank;
    best.emplace();
    for (const tree::Side side : box) best->push_back({side.lo, side.hi});
  });
  return best;
}

}  // namespace pavior
