// Keeps the lanes full: a group in which some boxes have ended takes up others that have come as far.
#pragma once

#include <functional>
#include <span>

#include "kernels/batch.h"

namespace pavior {

/// Gives the boxes [first, end) to `run`, in groups, until each has been reported. `run` takes a group as far as it
/// can, in `workspace`, whose columns are the lanes.
void run_with_refills(const Plan& plan, int first, int end, int lanes, std::span<double> workspace,
                      const std::function<void(Group&)>& run);

}  // namespace pavior
