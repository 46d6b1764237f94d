// Finds the cells whose undecided boxes make the ranges much wider than the inner boxes span.
#pragma once

#include "server/search/cell_tree.h"

namespace pavior {

/// Those of the paved `cells` that reach far beyond all the inner boxes of the tree.
std::vector<Cell*> strays_among(std::vector<Cell*> cells, const CellTree& tree, const Box& prior);

}  // namespace pavior
