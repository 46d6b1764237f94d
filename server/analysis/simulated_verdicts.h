// Verdicts on points from plain floating point, as a check that shares no kernel, plan or criterion with the proofs.
#pragma once

#include "server/analysis/classification.h"

namespace pavior {

/// Of the middle of each box, with each uncertain value at its middle. A point that is too close to call is undecided.
/// With noise, the job must fix its threshold.
std::vector<Classification> classify_by_simulation(const Problem& problem, std::span<const Box> boxes, Engine& engine);

}  // namespace pavior
