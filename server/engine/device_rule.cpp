#include "server/engine/device_rule.h"

#include <algorithm>
#include <cmath>

namespace pavior {
namespace {

/// In multiplications. To open a device takes tenths of a second, so a job must have spent about that on one core.
constexpr double kWorkOfOpening = 1e9;
/// The copies and calls of a launch take about as long as a lane needs for so many.
constexpr double kWorkOfLaunch = 1e6;
/// One launch raises the estimate by no more than this factor, as it may have been held up.
constexpr double kLargestRise = 8;

}  // namespace

bool DeviceRule::favours_device(Work batch) const {
  return all_work_ + batch.total() >= kWorkOfOpening &&
         batch.total() / lanes_ >= kWorkOfLaunch + slowness_ * batch.of_box;
}

void DeviceRule::note_cpu(Work batch, double seconds) {
  all_work_ += batch.total();
  lane_work_ += std::ceil(batch.boxes / lanes_) * batch.of_box;
  cpu_seconds_ += seconds;
}

// A launch of more boxes than run at once would overstate the time of one, so a launch that beat the CPU can only lower
// it.
void DeviceRule::note_device(Work batch, double seconds) {
  all_work_ += batch.total();
  if (!(lane_work_ > 0 && cpu_seconds_ > 0 && batch.of_box > 0)) return;
  const double seen = seconds / (cpu_seconds_ / lane_work_) / batch.of_box;
  slowness_ = std::clamp(seen, 1.0, seen < batch.boxes / lanes_ ? std::max(slowness_, 1.0) : slowness_ * kLargestRise);
}

}  // namespace pavior
