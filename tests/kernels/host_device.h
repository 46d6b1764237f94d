// A `Device` that runs the CUDA back end's launch logic and work-space layout on the host.
#pragma once

#include "kernels/cuda/device.h"

namespace pavior::test {

struct HostDeviceOptions {
  std::size_t memory = 64 << 20;
  int* launches = nullptr;
  bool rounds_to_nearest = false;  ///< a faulty device
};

std::unique_ptr<Device> host_device(HostDeviceOptions options);

}  // namespace pavior::test
