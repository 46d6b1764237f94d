#include "server/analysis/feasibility.h"

#include "common/tree_reader.h"
#include "kernels/arithmetic/float_mode.h"
#include "server/search/criteria/error_bounds.h"

namespace pavior {

Feasibility decide_feasibility(const System& system, Engine& engine, const Effort& effort) {
  const RoundToNearest mode;
  Goals goals;
  goals.max_boxes = 20000000;
  // Either goal is met by the first box that is proved to fit. Outliers blunt the linear programs of the hull.
  const bool by_volume = system.searched == 0 || (system.searched <= 3 && system.outliers > 0);
  (by_volume ? goals.gap : goals.hull_tolerance) = 1;
  const std::int64_t most = engine.integrations() + effort.integrations;
  const ErrorBounds criterion(system);
  const Outcome outcome = Search(criterion, goals, std::nullopt, engine).run([&](const Progress& progress) {
    return progress.integrations <= most && !effort.is_over(engine);
  });
  if (outcome.status == Status::kEmpty) return {Feasibility::Kind::kEmpty};
  const std::optional<Box> witness = box_of(outcome.tree, system, false);
  return witness ? Feasibility{Feasibility::Kind::kFits, *witness} : Feasibility{};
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
