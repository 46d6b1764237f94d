// Builds the bounding equations of the bracketing method.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/expression/signs.h"

namespace pavior {

/// `partials` holds the derivatives of `rates` as expressions, and `inputs` the inputs' ranges.
BracketingSystem bracketing_system(Graph& graph, std::span<const Expr> rates, std::span<const Partial> partials,
                                   std::span<const Bounds> inputs);

/// The tape that `Faces` evaluates.
Tape face_system(Graph& graph, std::span<const Expr> rates, int algebraic);

}  // namespace pavior
