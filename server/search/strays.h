// Finds the cells whose undecided boxes make the ranges much wider than the inner boxes span.
#pragma once

#include "server/engine/thread_pool.h"
#include "server/search/cell.h"

namespace pavior {

/// Those of the `suspects` that reach far beyond all inner boxes: the ones in the `paved` cells, and others within
/// `settled`.
std::vector<Cell*> strays_among(std::vector<Cell*> suspects, std::span<Cell* const> paved, const Box& settled,
                                ThreadPool& pool);

}  // namespace pavior
