// Prepares the switches of a right-hand side for the methods.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/expression/graph.h"

namespace pavior {

/// Replaces the switches at known times by picks on a phase input, which it adds. Returns those times after t0, in
/// order.
std::vector<Rational> extract_timed_switches(Graph& graph, std::vector<Expr>& rates, const Rational& t0,
                                             System& system);

/// Sets `system.branched`, and `system.sides` with each node an expression.
void split_switches(Graph& graph, std::span<const Expr> rates, System& system);

}  // namespace pavior
