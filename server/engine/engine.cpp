#include "server/engine/engine.h"

#include <algorithm>
#include <chrono>
#include <cstring>
#include <future>
#include <utility>

namespace pavior {
namespace {

/// A thread takes at once the rest of a batch divided by this and by the number of threads.
constexpr int kRunsOfThread = 2;

/// A device's queue gets no fewer boxes than this, unless they are the last.
constexpr int kSmallestSlice = 2048;

std::int64_t steps_of(const Batch& batch) {
  std::int64_t steps = 0;
  for (int i = 0; i < batch.count; ++i) steps += static_cast<std::int64_t>(batch.reports[i].steps);
  return steps;
}

/// A step more for each box stands for its start and its outputs.
Work work_done(const Batch& batch) {
  return {batch.count, (static_cast<double>(steps_of(batch)) / std::max(batch.count, 1) + 1) * batch.plan->step_cost};
}

template <class Action>
double seconds_of(const Action& action) {
  const auto start = std::chrono::steady_clock::now();
  action();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

template <class T>
bool same_bits(const T* a, const T* b, std::size_t count) {
  return std::ranges::equal(std::as_bytes(std::span(a, count)), std::as_bytes(std::span(b, count)));
}

}  // namespace

bool same_result(const Batch& a, const Batch& b, int i) {
  if (!same_bits(a.reports + i, b.reports + i, 1)) return false;
  const auto [head, tail] = written(*a.plan, a.reports[i]);
  const std::size_t first = i * result_size(*a.plan), last = first + result_size(*a.plan) - tail;
  return same_bits(a.models + first, b.models + first, head) && same_bits(a.models + last, b.models + last, tail);
}

Engine::Engine(EngineOptions options, const Interrupt& interrupt)
    : options_(std::move(options)),
      devices_only_(options_.backend == "cuda"),
      interrupt_(interrupt),
      cpu_(Cpu::named(devices_only_ ? "auto" : options_.backend)),
      pool_(options_.threads > 0 ? options_.threads : ThreadPool::cores()),
      rule_(pool_.threads() * cpu_.lanes()),
      opened_(options_.backend != "auto") {
  if (devices_only_) devices_ = options_.open_devices();
}

std::string Engine::backend() const {
  const std::string own = devices_only_ ? "cuda" : std::string(cpu_.name()) + (used_devices_ ? "+cuda" : "");
  return used_workers_ ? own + "+workers" : own;
}

Integrations Engine::integrate(const PackedPlan& plan, std::span<const double> boxes) {
  const int count = static_cast<int>(boxes.size() / box_size(*plan));
  Integrations out{model_size(*plan), result_size(*plan),
                   std::make_unique_for_overwrite<double[]>(count * result_size(*plan) + 1),
                   std::vector<Report>(count)};
  const Batch batch{&*plan, count, boxes.data(), out.numbers.get(), out.reports.data(), interrupt_.flag()};
  integrations_ += count;
  largest_batch_ = std::max<std::int64_t>(largest_batch_, count);
  const KindOfPlan kind{plan->method, plan->turned, plan->output_degree};
  double& of_box = work_of_box_.try_emplace(kind, plan->stops.size * plan.step_cost()).first->second;
  const bool for_device = devices_only_ || rule_.favours_device({count, of_box});
  if (options_.remote && options_.remote(plan, batch, {count, of_box})) {
    used_workers_ = true;
    rule_.note_elsewhere(work_done(batch));
  } else {
    integrate_here(plan, batch, for_device);
  }
  out.steps = steps_of(batch);
  of_box = work_done(batch).of_box;
  all_work_ += count * of_box;
  device_work_ += for_device ? count * of_box : 0;
  return out;
}

void Engine::integrate_here(const PackedPlan& plan, const Batch& batch, bool for_device) {
  try {
    if (for_device && batch.count > 0 && has_sound_devices(plan, batch)) {
      const double seconds = seconds_of([&] { integrate_on_devices(plan, batch); });
      used_devices_ = true;
      return rule_.note_device(work_done(batch), seconds);
    }
  } catch (const std::runtime_error& error) {
    if (devices_only_) throw BackendUnavailable(error.what());
    give_up_devices(error);
  }
  const double seconds = seconds_of([&] { integrate_on_cpu(batch); });
  rule_.note_cpu(work_done(batch), seconds);
}

void Engine::give_up_devices(const std::exception& error) {
  devices_.clear();
  options_.notify(std::string("going on without CUDA: ") + error.what());
}

bool Engine::has_sound_devices(const PackedPlan& plan, const Batch& batch) {
  if (!std::exchange(opened_, true)) devices_ = options_.open_devices();
  if (const std::pair kernel{plan->method, plan->turned + plan->contracts};
      std::ranges::count(compared_, kernel) == 0) {
    for (const auto& device : devices_) compare_with_cpu(*device, plan, batch);
    compared_.push_back(kernel);
  }
  return !devices_.empty();
}

// A device is trusted with a method only after it has reproduced the CPU's bits on this job's own boxes.
void Engine::compare_with_cpu(Device& device, const PackedPlan& plan, const Batch& batch) const {
  const int count = std::min(batch.count, 8);
  std::vector<double> models(count * result_size(*plan));
  std::vector<Report> reports(count);
  const Batch expected{batch.plan, count, batch.boxes, models.data(), reports.data(), batch.interrupt};
  cpu_.integrate(expected, 0, count);
  device.integrate(plan, batch, 0, count);
  for (int i = 0; i < count && !interrupted(); ++i) {
    if (batch.reports[i].ending == Ending::kInterrupted)
      throw BackendUnavailable(device.name() + " drives a display, and one box of this job takes too long for that");
    if (!same_result(expected, batch, i))
      throw BackendUnavailable(device.name() + " does not give the same bits as the CPU");
  }
}

void Engine::integrate_on_cpu(const Batch& batch) {
  // Long runs keep the lanes full, and ever shorter ones let the threads end together.
  const int lanes = cpu_.lanes(), shares = pool_.threads() == 1 ? 1 : kRunsOfThread * pool_.threads();
  const int end = batch.count;
  std::vector<int> starts{0};
  while (starts.back() < end)
    starts.push_back(std::min(starts.back() + std::max((end - starts.back()) / shares / lanes, 1) * lanes, end));
  pool_.for_each(static_cast<int>(starts.size()) - 1, [&](int k) { cpu_.integrate(batch, starts[k], starts[k + 1]); });
}

void Engine::integrate_on_devices(const PackedPlan& plan, const Batch& batch) {
  const int queues = static_cast<int>(devices_.size()), slice = std::max(batch.count / queues + 1, kSmallestSlice);
  std::vector<std::future<void>> launches;
  for (int first = 0; first < batch.count; first += slice) {
    launches.push_back(std::async(std::launch::async, [&, first] {
      devices_[first / slice]->integrate(plan, batch, first, std::min(first + slice, batch.count));
    }));
  }
  for (auto& launch : launches) launch.get();
  finish_on_cpu(batch);
}

// A device that drives a display cuts long launches short. The CPU starts those boxes again, and so gets the same bits.
void Engine::finish_on_cpu(const Batch& batch) {
  const int lanes = cpu_.lanes();
  std::vector<int> groups;
  for (int i = 0; i < batch.count && !interrupted(); ++i) {
    const int first = i / lanes * lanes;
    if (batch.reports[i].ending == Ending::kInterrupted && (groups.empty() || groups.back() != first))
      groups.push_back(first);
  }
  pool_.for_each(static_cast<int>(groups.size()),
                 [&](int k) { cpu_.integrate(batch, groups[k], std::min(groups[k] + lanes, batch.count)); });
}

}  // namespace pavior
