// Looks for mistakes in a model's algebraic and implicit equations at t0.
#pragma once

#include "server/model/equations/model.h"

namespace pavior {

/// Throws `InputError` if, at every one of some points of the prior, the [algebraic] box holds no solution or several,
/// or a matrix is singular. This is in plain floating point and only for the message: the kernels prove what they need.
void require_solvable(Model& model);

}  // namespace pavior
