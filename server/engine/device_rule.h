// Which batches `auto` gives to a device. That changes no bit of a result, so the clock may have a say.
#pragma once

namespace pavior {

/// A batch, by its counted multiplications.
struct Work {
  int boxes;
  double of_box;

  double total() const { return boxes * of_box; }
};

/// A device takes about as long for thousands of boxes as one of its threads does for one box, and such a thread is
/// many times slower than a lane of the CPU. How many times is a guess at first, and then follows the device's
/// launches.
class DeviceRule {
 public:
  /// Of all the CPU's threads.
  explicit DeviceRule(int lanes) : lanes_(lanes) {}

  bool favours_device(Work batch) const;

  void note_cpu(Work batch, double seconds);
  void note_device(Work batch, double seconds);
  void note_elsewhere(Work batch) { all_work_ += batch.total(); }

 private:
  static constexpr double kGuessedSlowness = 16;

  double lanes_, slowness_ = kGuessedSlowness;
  double lane_work_ = 0, cpu_seconds_ = 0;  ///< so far
  double all_work_ = 0;
};

}  // namespace pavior
