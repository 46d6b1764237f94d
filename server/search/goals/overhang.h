// Finds the cells whose undecided boxes make the ranges much wider than the inner boxes span.
#pragma once

#include "server/engine/thread_pool.h"
#include "server/search/goals/volume_cell.h"

namespace pavior {

/// Those of the `suspects` that reach far beyond all inner boxes: the ones in the `paved` cells, and others within
/// `settled`.
std::vector<TreeCell*> overhanging(std::vector<TreeCell*> suspects, std::span<TreeCell* const> paved,
                                   const Box& settled, ThreadPool& pool);

}  // namespace pavior
