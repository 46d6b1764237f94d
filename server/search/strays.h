// Finds the cells whose undecided boxes make the ranges much wider than the inner boxes span.
#pragma once

#include "server/search/cell.h"
#include "server/search/thread_pool.h"

namespace pavior {

/// Widens a hull to hold a box. An empty vector is the hull of nothing.
void include(Box& hull, const Box& box);

/// Those of the `suspects` that reach far beyond all inner boxes: the ones in the `paved` cells, and others within
/// `settled`.
std::vector<Cell*> strays_among(std::vector<Cell*> suspects, std::span<Cell* const> paved, const Box& settled,
                                ThreadPool& pool);

}  // namespace pavior
