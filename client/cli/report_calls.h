// The further calls whose answers a report draws. One that fails or takes too long only leaves its marks out.
#pragma once

#include "client/cli/connection.h"
#include "client/results/result_files.h"

namespace pavior {

/// Keeps the summary's `fits` only where they show more than the boxes, and with `more` adds to them.
void choose_fits(v1::Pavior::Stub& stub, const CommonArguments& common, const v1::Job& job, bool more, Result& result);

v1::ResidualRows residuals_of(v1::Pavior::Stub& stub, const CommonArguments& common, v1::ResidualsRequest request,
                              const v1::Summary& summary);

}  // namespace pavior
