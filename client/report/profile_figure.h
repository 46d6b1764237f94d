// Each parameter's profile.
#pragma once

#include "client/results/result_files.h"

namespace pavior {

/// As HTML: for each parameter, the least objective as a band between its proved bounds.
std::string profile_figures(const Result& result);

}  // namespace pavior
