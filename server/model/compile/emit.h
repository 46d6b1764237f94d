// Turns expressions into tapes.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/expression/derivatives.h"

namespace pavior {

/// The derivatives of `results` by the first `states` states and the first `inputs` inputs. Nodes are expressions.
std::vector<Partial> partials_of(Graph& graph, Derivatives& derivatives, std::span<const Expr> results, int states,
                                 int inputs);

/// Each expression in `partials` and `further` is replaced by its node in the tape.
Tape emit(const Graph& graph, int states, std::span<const Expr> results, std::vector<Partial> partials,
          std::span<Expr> further = {});

}  // namespace pavior
