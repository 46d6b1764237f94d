// Shares batches between the CPU's threads and the GPUs. Who integrates a box changes no bit of its result.
#pragma once

#include <map>
#include <span>

#include "kernels/cuda/device.h"
#include "server/engine/device_rule.h"
#include "server/engine/thread_pool.h"

namespace pavior {

/// Asks running kernels to end. Any thread may raise it.
class Interrupt {
 public:
  void raise() { __atomic_store_n(&flag_, 1, __ATOMIC_RELAXED); }
  bool raised() const { return __atomic_load_n(&flag_, __ATOMIC_RELAXED) != 0; }
  void lower() { __atomic_store_n(&flag_, 0, __ATOMIC_RELAXED); }
  const int* flag() const { return &flag_; }

 private:
  int flag_ = 0;
};

struct Integrations {
  std::size_t model_size = 0, stride = 0;
  std::unique_ptr<double[]> numbers;
  std::vector<Report> reports;
  std::int64_t steps = 0;

  /// The models of the observations that box i reached. A misfit has none, nor has a box that was contracted.
  std::span<const double> models(std::size_t i) const {
    return {&numbers[i * stride], reports[i].observed * model_size};
  }
  std::span<const double> tail(std::size_t i, std::size_t size) const {
    return {numbers.get() + (i + 1) * stride - size, size};
  }
  std::span<const double> whole(std::size_t i) const { return tail(i, stride); }
  std::span<const double> influence(std::size_t i, int searched) const { return tail(i, searched); }
};

struct EngineOptions {
  std::string backend = "auto";
  int threads = 0;
  std::function<std::vector<std::unique_ptr<Device>>()> open_devices = open_cuda_devices;
  std::function<void(const std::string&)> notify = [](const std::string&) {};  ///< when `auto` does without a GPU
  /// Integrates a whole batch elsewhere, or declines.
  std::function<bool(const PackedPlan&, const Batch&, Work expected)> remote = {};
};

class Engine {
 public:
  /// Throws `BackendUnavailable`.
  Engine(EngineOptions options, const Interrupt& interrupt);

  const Cpu& cpu() const { return cpu_; }
  ThreadPool& pool() { return pool_; }
  bool interrupted() const { return interrupt_.raised(); }
  const int* interrupt_flag() const { return interrupt_.flag(); }
  std::string backend() const;
  std::int64_t integrations() const { return integrations_; }
  /// The most boxes that one call of a kernel was given.
  std::int64_t largest_batch() const { return largest_batch_; }
  /// The share of the counted work that lay in batches for a device, whether or not there is one.
  double device_share() const { return all_work_ > 0 ? device_work_ / all_work_ : 0; }
  void set_integrations(std::int64_t count) { integrations_ = count; }

  /// `boxes` holds `box_size` numbers for each box.
  Integrations integrate(const PackedPlan& plan, std::span<const double> boxes);

 private:
  /// The boxes of one kind of plan take about as many steps as those of its last batch.
  using KindOfPlan = std::tuple<Method, bool, int>;

  void integrate_here(const PackedPlan& plan, const Batch& batch, bool for_device);
  bool has_sound_devices(const PackedPlan& plan, const Batch& batch);
  void compare_with_cpu(Device& device, const PackedPlan& plan, const Batch& batch) const;
  void integrate_on_cpu(const Batch& batch);
  void integrate_on_devices(const PackedPlan& plan, const Batch& batch);
  void finish_on_cpu(const Batch& batch);
  void give_up_devices(const std::exception& error);

  EngineOptions options_;
  bool devices_only_;
  const Interrupt& interrupt_;
  const Cpu& cpu_;
  ThreadPool pool_;
  DeviceRule rule_;
  std::map<KindOfPlan, double> work_of_box_;
  double all_work_ = 0, device_work_ = 0;
  std::vector<std::unique_ptr<Device>> devices_;
  std::vector<std::pair<Method, int>> compared_;  ///< with plain, turned or contracted boxes
  bool opened_ = false, used_devices_ = false, used_workers_ = false;
  std::int64_t integrations_ = 0, largest_batch_ = 0;
};

/// Whether two integrations of box i agree in every bit that the search reads.
bool same_result(const Batch& a, const Batch& b, int i);

}  // namespace pavior
