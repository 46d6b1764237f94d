// Runs every kernel on sample jobs, and compares each back end's bits with those of the scalar one.
#pragma once

#include <ostream>

#include "kernels/cuda/device.h"

namespace pavior {

/// The methods whose kernels give other bits on this device than on the CPU, for `boxes` boxes of each sample.
std::vector<Method> differing_methods(Device& device, int boxes);

/// A quick check before a device is given work. Throws `BackendUnavailable`.
void require_bits_of_cpu(Device& device);

/// Prints a line for each back end, with its speed. False if one differs or fails; one that is absent is no fault.
bool run_selftest(int threads, std::ostream& out);

}  // namespace pavior
