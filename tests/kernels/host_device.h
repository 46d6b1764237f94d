// A `Device` that runs the CUDA back end's launch logic and work-space layout on the host.
#pragma once

#include <climits>

#include "kernels/cuda/device.h"

namespace pavior::test {

struct HostDeviceOptions {
  std::size_t memory = 64 << 20;
  int* launches = nullptr;
  bool rounds_to_nearest = false;       ///< a faulty device
  int most_boxes = INT_MAX;             ///< in a launch
  int boxes_before_watchdog = INT_MAX;  ///< the later ones of a launch are interrupted
  bool contracts_to_nearest = false;    ///< another faulty one
  /// Runs one thread of a `Launch`, or of a `ContractionLaunch` for the method -1, in place of the kernels that the
  /// host's compiler made.
  void (*thread)(int method, int index, const void* launch) = nullptr;
};

std::unique_ptr<Device> host_device(HostDeviceOptions options);

}  // namespace pavior::test
