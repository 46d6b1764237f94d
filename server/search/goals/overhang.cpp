#include "server/search/goals/overhang.h"

#include <algorithm>

namespace pavior {
namespace {

constexpr double kOverhang = 1.0 / 16;  // of the inner boxes' span

bool reaches_beyond(const Box& box, const Box& hull, double share) {
  return !std::ranges::equal(box, hull, [&](Bounds side, Bounds span) {
    return std::max(span.lo - side.lo, side.hi - span.hi) <= share * width(span);
  });
}

}  // namespace

// Reading every box would take a fifth of a large search, so only cells that may widen the hull are read.
// A sample of the cells comes first. Few of the others reach beyond what that gives.
Box inner_hull(std::span<TreeCell* const> cells, Box known, ThreadPool& pool) {
  constexpr int kPasses = 8;
  for (int pass = 0; pass < kPasses; ++pass) {
    std::vector<Box> own((cells.size() + kPasses - 1 - pass) / kPasses);
    pool.for_each(static_cast<int>(own.size()), [&](int k) {
      const VolumeCell& cell = VolumeCell::of(*cells[k * kPasses + pass]);
      if (cell.paved.tally.inner_boxes > 0 && reaches_beyond(cell.box, known, 0)) own[k] = cell.hulls().inner;
    });
    for (const Box& box : own) include(known, box);
  }
  return known;
}

std::vector<TreeCell*> overhanging(std::vector<TreeCell*> suspects, const Box& known,
                                   const std::function<Box()>& inner) {
  std::erase_if(suspects, [&](const TreeCell* cell) { return !reaches_beyond(cell->box, known, kOverhang); });
  if (suspects.empty()) return suspects;
  const Box hull = inner();
  std::erase_if(suspects, [&](const TreeCell* cell) {
    return hull.empty() || !reaches_beyond(cell->box, hull, kOverhang) ||
           !reaches_beyond(VolumeCell::of(*cell).hulls().outer, hull, kOverhang);
  });
  return suspects;
}

}  // namespace pavior
