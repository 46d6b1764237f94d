#include "server/analysis/feasibility.h"

#include "common/tree_reader.h"

namespace pavior {

Feasibility decide_feasibility(System system, Engine& engine, const Effort& effort) {
  struct Spent {};
  Problem problem;
  problem.system = std::move(system);
  problem.goals.max_boxes = 20000000;
  // Either goal is met by the first box that is proved to fit. Outliers blunt the linear programs of the hull.
  const int dimension = problem.system.searched;
  const bool by_volume = dimension == 0 || (dimension <= 3 && problem.system.outliers > 0);
  (by_volume ? problem.goals.gap : problem.goals.hull_tolerance) = 1;
  const std::int64_t most = engine.integrations() + effort.integrations;
  try {
    const Outcome outcome = solve(problem, std::nullopt, engine, [&](const Progress& progress) {
      if (progress.integrations > most || effort.is_over(engine)) throw Spent{};
    });
    if (outcome.status == Status::kEmpty) return {Feasibility::Kind::kEmpty};
    const std::optional<Box> witness = box_of(outcome.tree, problem.system, false);
    return witness ? Feasibility{Feasibility::Kind::kFits, *witness} : Feasibility{};
  } catch (const Spent&) {
    return {};
  }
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
