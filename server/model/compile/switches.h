// Prepares the switches of a right-hand side for the methods.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/expression/graph.h"

namespace pavior {

/// Sets `system.branched`, and `system.sides` with each node an expression.
void split_switches(Graph& graph, std::span<const Expr> rates, System& system);

}  // namespace pavior
