// Integration on GPUs.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/cpu/cpu.h"
#include "kernels/tape/packed_plan.h"

namespace pavior {

/// A queue of launches on one device. Give each its own thread: while one copies, the others compute.
class Device {
 public:
  virtual ~Device() = default;

  virtual std::string name() const = 0;

  /// Integrates the boxes [first, end) of a batch, which lies in host memory, and returns the sum of their steps.
  /// Boxes that end as misfits get no results. A device under a display's watchdog interrupts boxes that take long.
  virtual std::int64_t integrate(const PackedPlan& plan, const Batch& batch, int first, int end) = 0;
};

/// Two queues on each CUDA device. Throws `BackendUnavailable`, with the reason, if there is none.
std::vector<std::unique_ptr<Device>> open_cuda_devices();

}  // namespace pavior
