// Turns a job with uncertain constants, initial values or inputs into one of the exact jobs that it stands for.
#pragma once

#include <functional>

#include "pavior/v1/pavior.pb.h"

namespace pavior {

/// Moves each of them, and each row of an input, to an end of its range: the upper one if `upper` says so.
v1::Job at_extremes(v1::Job job, const std::function<bool()>& upper);

}  // namespace pavior
