// Turns implicit and algebraic equations into explicit ones, after Rajyaguru et al.
#pragma once

#include "server/model/equations/model.h"

namespace pavior {

/// Sets the model's rates, constraints and blocks. The algebraic equations are differentiated once, and the linear
/// system for all derivatives is solved block by block, by preconditioned Gauss elimination. Throws `InputError`.
void solve_for_rates(Model& model, const std::vector<Residual>& residuals);

}  // namespace pavior
