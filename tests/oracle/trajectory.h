// A Taylor integrator in MPFR that stops at each switch.
#pragma once

#include "tests/oracle/random_model.h"

namespace pavior::test {

/// The error of a value, in units of its scale and relative to 1 + its size.
constexpr double kTrajectoryError = 1e-19;

/// The outputs, in units of their scales, at the model's times. `inputs` are the parameters and then the uncertain
/// values, in those units too. It ends early at a singularity, a graze, or sliding that is not dry friction.
std::vector<std::vector<Real>> trajectory(RandomModel& model, const std::vector<Real>& inputs);

}  // namespace pavior::test
