#include "server/engine/engine.h"

#include <algorithm>
#include <cstring>
#include <future>
#include <utility>

namespace pavior {
namespace {

/// A thread takes at once the rest of a batch divided by this and by the number of threads.
constexpr int kRunsOfThread = 2;

std::int64_t steps_of(const Batch& batch, int first, int end) {
  std::int64_t steps = 0;
  for (int i = first; i < end; ++i) steps += static_cast<std::int64_t>(batch.reports[i].steps);
  return steps;
}

template <class T>
bool same_bits(const T* a, const T* b, std::size_t count) {
  return std::ranges::equal(std::as_bytes(std::span(a, count)), std::as_bytes(std::span(b, count)));
}

}  // namespace

bool same_result(const Batch& a, const Batch& b, int i) {
  if (!same_bits(a.reports + i, b.reports + i, 1)) return false;
  if (a.reports[i].ending == Ending::kMisfit) return true;
  const Plan& plan = *a.plan;
  const std::size_t first = i * models_size(plan), influence = first + models_size(plan) - plan.tail_size;
  return same_bits(a.models + first, b.models + first, a.reports[i].observed * model_size(plan)) &&
         same_bits(a.models + influence, b.models + influence, plan.tail_size);
}

Engine::Engine(EngineOptions options, const Interrupt& interrupt)
    : options_(std::move(options)),
      devices_only_(options_.backend == "cuda"),
      interrupt_(interrupt),
      cpu_(Cpu::named(devices_only_ ? "auto" : options_.backend)),
      pool_(options_.threads > 0 ? options_.threads : ThreadPool::cores()),
      opened_(options_.backend != "auto") {
  if (devices_only_) devices_ = options_.open_devices();
}

std::string Engine::backend() const {
  const std::string own = devices_only_ ? "cuda" : std::string(cpu_.name()) + (used_devices_ ? "+cuda" : "");
  return used_workers_ ? own + "+workers" : own;
}

Integrations Engine::integrate(const PackedPlan& plan, std::span<const double> boxes) {
  const int count = static_cast<int>(boxes.size() / box_size(*plan));
  Integrations out{model_size(*plan), models_size(*plan),
                   std::make_unique_for_overwrite<double[]>(count * models_size(*plan) + 1),
                   std::vector<Report>(count)};
  const Batch batch{&*plan, count, boxes.data(), out.numbers.get(), out.reports.data(), interrupt_.flag()};
  integrations_ += count;
  largest_batch_ = std::max<std::int64_t>(largest_batch_, count);
  if (options_.remote && options_.remote(plan, batch)) {
    used_workers_ = true;
    out.steps = steps_of(batch, 0, count);
    return out;
  }
  try {
    if (use_devices(plan, batch)) {
      out.steps = integrate_on_devices(plan, batch);
      used_devices_ = true;
      return out;
    }
  } catch (const std::runtime_error& error) {
    if (devices_only_) throw BackendUnavailable(error.what());
    give_up_devices(error);
  }
  out.steps = integrate_on_cpu(batch, 0, count);
  return out;
}

void Engine::give_up_devices(const std::exception& error) {
  devices_.clear();
  options_.notify(std::string("going on without CUDA: ") + error.what());
}

bool Engine::use_devices(const PackedPlan& plan, const Batch& batch) {
  if (batch.count < (devices_only_ ? 1 : kSmallestDeviceBatch)) return false;
  if (!std::exchange(opened_, true)) devices_ = options_.open_devices();
  if (const std::pair kernel{plan->method, plan->turned}; std::ranges::count(compared_, kernel) == 0) {
    for (const auto& device : devices_) compare_with_cpu(*device, plan, batch);
    compared_.push_back(kernel);
  }
  return !devices_.empty();
}

// A device is trusted with a method only after it has reproduced the CPU's bits on this job's own boxes.
void Engine::compare_with_cpu(Device& device, const PackedPlan& plan, const Batch& batch) const {
  const int count = std::min(batch.count, 8);
  std::vector<double> models(count * models_size(*plan));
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

std::int64_t Engine::integrate_on_cpu(const Batch& batch, int first, int end) {
  // Long runs keep the lanes full, and ever shorter ones let the threads end together.
  const int lanes = cpu_.lanes(), shares = pool_.threads() == 1 ? 1 : kRunsOfThread * pool_.threads();
  std::vector<int> starts{first};
  while (starts.back() < end)
    starts.push_back(std::min(starts.back() + std::max((end - starts.back()) / shares / lanes, 1) * lanes, end));
  pool_.for_each(static_cast<int>(starts.size()) - 1, [&](int k) { cpu_.integrate(batch, starts[k], starts[k + 1]); });
  return steps_of(batch, first, end);
}

std::int64_t Engine::integrate_on_devices(const PackedPlan& plan, const Batch& batch) {
  const int queues = static_cast<int>(devices_.size()),
            slice = std::max(batch.count / queues + 1, kSmallestDeviceBatch);
  std::vector<std::future<std::int64_t>> launches;
  for (int first = 0; first < batch.count; first += slice) {
    launches.push_back(std::async(std::launch::async, [&, first] {
      return devices_[first / slice]->integrate(plan, batch, first, std::min(first + slice, batch.count));
    }));
  }
  std::int64_t steps = 0;
  for (auto& launch : launches) steps += launch.get();
  return finish_on_cpu(batch) ? steps_of(batch, 0, batch.count) : steps;
}

// A device that drives a display cuts long launches short. The CPU starts those boxes again, and so gets the same bits.
bool Engine::finish_on_cpu(const Batch& batch) {
  const int lanes = cpu_.lanes();
  std::vector<int> groups;
  for (int i = 0; i < batch.count && !interrupted(); ++i) {
    const int first = i / lanes * lanes;
    if (batch.reports[i].ending == Ending::kInterrupted && (groups.empty() || groups.back() != first))
      groups.push_back(first);
  }
  pool_.for_each(static_cast<int>(groups.size()),
                 [&](int k) { cpu_.integrate(batch, groups[k], std::min(groups[k] + lanes, batch.count)); });
  return !groups.empty();
}

}  // namespace pavior
