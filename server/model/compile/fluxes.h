// Writes the rates as x' = N v(x), with a constant matrix N and as few fluxes v as it can find.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/expression/graph.h"

namespace pavior {

/// Sets a system's `fluxes` and `stoichiometry`, after its `rhs`. A term that several rates share belongs to one flux,
/// however each of them spells it, so that it cancels exactly in a sum of states. A reaction and its reverse are one.
void find_fluxes(const Graph& graph, std::span<const Expr> rates, System& system);

}  // namespace pavior
