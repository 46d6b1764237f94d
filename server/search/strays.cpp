#include "server/search/strays.h"

#include <algorithm>

#include "server/search/census.h"

namespace pavior {
namespace {

constexpr double kOverhang = 1.0 / 16;  // of the inner boxes' span

bool reaches_beyond(const Box& box, const Box& inner) {
  return !std::ranges::equal(box, inner, [](Bounds side, Bounds span) {
    return std::max(span.lo - side.lo, side.hi - span.hi) <= kOverhang * width(span);
  });
}

}  // namespace

std::vector<Cell*> strays_among(std::vector<Cell*> cells, const CellTree& tree, const Box& prior) {
  if (cells.empty()) return cells;
  const Census::Kind inner = measure_paving(tree.encode({}), prior).inner;
  std::erase_if(cells, [&](const Cell* cell) {
    return inner.boxes == 0 || !reaches_beyond(cell->box, inner.hull) ||
           !reaches_beyond(measure_paving(cell->paved.tree, cell->box).hull, inner.hull);
  });
  return cells;
}

}  // namespace pavior
