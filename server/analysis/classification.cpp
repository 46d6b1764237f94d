#include "server/analysis/classification.h"

#include "kernels/arithmetic/float_mode.h"
#include "server/search/portfolio.h"

namespace pavior {

std::vector<Classification> classify(const System& system, std::span<const Box> boxes, std::optional<Method> method,
                                     int budget, Engine& engine) {
  const RoundToNearest mode;
  const Box prior(system.inputs.begin(), system.inputs.begin() + system.searched);
  Portfolio portfolio(system, method, engine);
  std::vector<Classification> results(boxes.size());
  std::vector<int> left(boxes.size(), budget - 1);
  std::vector<Cell> cells;
  const auto add = [&](std::vector<Cell>& to, const Box& box, int origin) -> Cell& {
    Cell& cell = to.emplace_back();
    cell.box = box;
    cell.tolerance = 1e-7;
    cell.family = origin;
    return cell;
  };
  for (int i = 0; i < std::ssize(boxes); ++i) add(cells, boxes[i], i);

  while (!cells.empty()) {
    std::vector<Cell*> round;
    round.reserve(cells.size());
    for (Cell& cell : cells) round.push_back(&cell);
    const bool finished = portfolio.examine(round, false, [](Cell& cell) { cell.evidence.models = {}; });
    std::vector<Cell> halves;
    for (const Cell& cell : cells) {
      Classification& result = results[cell.family];
      result.some_fit |= cell.evidence.kind == Evidence::Kind::kInner;
      result.some_misfit |= cell.evidence.kind == Evidence::Kind::kOutside;
      if (cell.evidence.kind != Evidence::Kind::kOpen) continue;
      std::vector<int> allowed(prior.size());
      for (std::size_t v = 0; v < prior.size(); ++v) allowed[v] = halvings_left(cell.box[v], prior[v]);
      const std::vector<int> axes =
          finished && left[cell.family] >= 2 ? choose_cuts(cell, prior, allowed, 1) : std::vector<int>();
      result.some_undecided |= axes.empty();
      for (const int axis : axes) {
        left[cell.family] -= 2;
        add(halves, cell.box, cell.family).box[axis].hi = middle(cell.box[axis]);
        add(halves, cell.box, cell.family).box[axis].lo = middle(cell.box[axis]);
      }
    }
    cells = std::move(halves);
  }
  return results;
}

}  // namespace pavior
