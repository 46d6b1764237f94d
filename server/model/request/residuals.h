// A request for the model's value at each measurement, checked and compiled.
#pragma once

#include "server/model/request/problem.h"

namespace pavior {

namespace v1 {
class ResidualsRequest;
}

/// A problem for each experiment that has measurements, so that one that fails hides no other. Nothing is searched, and
/// no observation has a bound. Throws `InputError`.
std::vector<Problem> make_residuals(const v1::ResidualsRequest& request);

}  // namespace pavior
