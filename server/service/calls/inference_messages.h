// What a summary says of noise and of derived values.
#pragma once

#include "pavior/v1/pavior.pb.h"
#include "server/search/search.h"

namespace pavior {

/// The summary has its parts and its best vector already.
void add_inference(const Problem& problem, const v1::Accepted& job, const Inference& inference, v1::Summary& summary);

}  // namespace pavior
