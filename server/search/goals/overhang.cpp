#include "server/search/goals/overhang.h"

#include <algorithm>

#include "server/paving/census.h"

namespace pavior {
namespace {

constexpr double kOverhang = 1.0 / 16;  // of the inner boxes' span

bool reaches_beyond(const Box& box, const Box& hull, double share) {
  return !std::ranges::equal(box, hull, [&](Bounds side, Bounds span) {
    return std::max(span.lo - side.lo, side.hi - span.hi) <= share * width(span);
  });
}

// Reading every box would take a fifth of a large search, so only cells that may widen the hull are read.
Box inner_hull(std::span<TreeCell* const> cells, Box hull, ThreadPool& pool) {
  std::vector<Box> own(cells.size());
  pool.for_each(static_cast<int>(cells.size()), [&](int i) {
    const VolumeCell& cell = VolumeCell::of(*cells[i]);
    if (cell.paved.tally.inner_boxes > 0 && reaches_beyond(cell.box, hull, 0))
      own[i] = measure_paving(cell.paved.tree, cell.box).inner.hull;
  });
  for (const Box& box : own) include(hull, box);
  return hull;
}

}  // namespace

std::vector<TreeCell*> overhanging(std::vector<TreeCell*> suspects, std::span<TreeCell* const> paved,
                                   const Box& settled, ThreadPool& pool) {
  std::erase_if(suspects, [&](const TreeCell* cell) { return !reaches_beyond(cell->box, settled, kOverhang); });
  if (suspects.empty()) return suspects;
  const Box inner = inner_hull(paved, settled, pool);
  std::erase_if(suspects, [&](const TreeCell* cell) {
    return inner.empty() || !reaches_beyond(cell->box, inner, kOverhang) ||
           !reaches_beyond(measure_paving(cell->paving(), cell->box).hull, inner, kOverhang);
  });
  return suspects;
}

}  // namespace pavior
