// Parameters that share no measurement are separate problems.
#pragma once

#include "server/model/request/problem.h"

namespace pavior {

/// Problems of which each has its own measurements and its own searched parameters, so that a vector fits if and only
/// if its parts fit them all. None if there would be only one, or if outliers or noise tie the measurements together.
std::vector<Problem> independent_blocks(const v1::Job& job, const Problem& whole);

}  // namespace pavior
