// Finds the cells whose undecided boxes make the ranges much wider than the inner boxes span.
#pragma once

#include "server/engine/thread_pool.h"
#include "server/search/goals/volume_cell.h"

namespace pavior {

/// The hull of `known` and of the inner boxes in these cells.
Box inner_hull(std::span<TreeCell* const> cells, Box known, ThreadPool& pool);

/// Those of the `suspects` that reach far beyond the hull of all inner boxes, which holds `known` and which `inner`
/// gives.
std::vector<TreeCell*> overhanging(std::vector<TreeCell*> suspects, const Box& known,
                                   const std::function<Box()>& inner);

}  // namespace pavior
