// Says what stands between a result and a better one. None of it is proved.
#pragma once

#include "pavior/v1/pavior.pb.h"
#include "server/model/request/problem.h"

namespace pavior {

/// Adds to `Summary::advice`, from the rest of the summary.
void advise(const v1::Job& job, const Problem& problem, v1::Summary& summary);

}  // namespace pavior
