// Writes a model in the form that the sieve takes.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/expression/graph.h"

namespace pavior {

/// An explicit model, in the numbering of its system.
struct ExplicitModel {
  std::vector<Expr> initial, rates, outputs;
  std::vector<Expr> dosed;  ///< for each state, the doses so far that it leaves out; zero if there are none
};

/// `system` has its inputs, and knows which of them are scheduled.
SieveSystem sieve_system(Graph& graph, ExplicitModel model, const System& system);

}  // namespace pavior
