// Shares batches between the CPU's threads and the GPUs. Who integrates a box changes no bit of its result.
#pragma once

#include <span>

#include "kernels/cuda/device.h"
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

  /// The models of the observations that box i reached. A misfit has none.
  std::span<const double> models(std::size_t i) const {
    return {&numbers[i * stride], reports[i].observed * model_size};
  }
  std::span<const double> tail(std::size_t i, std::size_t size) const {
    return {numbers.get() + (i + 1) * stride - size, size};
  }
  std::span<const double> influence(std::size_t i, int searched) const { return tail(i, searched); }
};

struct EngineOptions {
  std::string backend = "auto";
  int threads = 0;
  std::function<std::vector<std::unique_ptr<Device>>()> open_devices = open_cuda_devices;
  std::function<void(const std::string&)> notify = [](const std::string&) {};  ///< when `auto` does without a GPU
  /// Integrates a whole batch elsewhere, or declines.
  std::function<bool(const PackedPlan&, const Batch&)> remote = {};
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
  void set_integrations(std::int64_t count) { integrations_ = count; }

  /// `boxes` holds `box_size` numbers for each box.
  Integrations integrate(const PackedPlan& plan, std::span<const double> boxes);

 private:
  /// With `auto`, a smaller batch stays on the CPU: it would leave most of a GPU idle.
  static constexpr int kSmallestDeviceBatch = 2048;

  bool use_devices(const PackedPlan& plan, const Batch& batch);
  void compare_with_cpu(Device& device, const PackedPlan& plan, const Batch& batch) const;
  std::int64_t integrate_on_cpu(const Batch& batch, int first, int end);
  std::int64_t integrate_on_devices(const PackedPlan& plan, const Batch& batch);
  bool finish_on_cpu(const Batch& batch);
  void give_up_devices(const std::exception& error);

  EngineOptions options_;
  bool devices_only_;
  const Interrupt& interrupt_;
  const Cpu& cpu_;
  ThreadPool pool_;
  std::vector<std::unique_ptr<Device>> devices_;
  std::vector<std::pair<Method, bool>> compared_;  ///< with turned boxes or not
  bool opened_ = false, used_devices_ = false, used_workers_ = false;
  std::int64_t integrations_ = 0, largest_batch_ = 0;
};

/// Whether two integrations of box i agree in every bit that the search reads.
bool same_result(const Batch& a, const Batch& b, int i);

}  // namespace pavior
