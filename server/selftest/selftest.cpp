#include "server/selftest/selftest.h"

#include <fmt/format.h>

#include <chrono>
#include <optional>
#include <set>

#include "server/engine/engine.h"
#include "server/selftest/samples.h"

namespace pavior {
namespace {

/// More than a warp, and no whole number of lanes.
constexpr int kComparedBoxes = 37;
/// In a timed batch: enough to keep a thread, or a whole device, busy.
constexpr int kBoxesOfThread = 64, kBoxesOfDevice = 16384;

class Results {
 public:
  Results(const Sample& sample, int count)
      : models_(count * result_size(*sample.plan)), reports_(count), batch_{&*sample.plan,       count,
                                                                            sample.boxes.data(), models_.data(),
                                                                            reports_.data(),     nullptr} {}

  const Batch& batch() const { return batch_; }

 private:
  std::vector<double> models_;
  std::vector<Report> reports_;
  Batch batch_;
};

/// Whether the first boxes of a batch have the scalar kernel's bits.
bool agrees_with_scalar(const Sample& sample, const Batch& actual, int count) {
  const Results expected(sample, count);
  Cpu::named("scalar").integrate(expected.batch(), 0, count);
  for (int i = 0; i < count; ++i) {
    if (!same_result(expected.batch(), actual, i)) return false;
  }
  return true;
}

struct Trial {
  bool same = true;
  double boxes = 0, seconds = 0;
};

Trial try_backend(Engine& engine, int count) {
  Trial trial;
  for (const Sample& sample : make_samples(count)) {
    // The first call opens devices and loads kernels.
    engine.integrate(sample.plan, std::span(sample.boxes).first(box_size(*sample.plan)));
    const auto start = std::chrono::steady_clock::now();
    Integrations done = engine.integrate(sample.plan, sample.boxes);
    trial.seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    trial.boxes += count;
    const Batch batch{&*sample.plan, count, sample.boxes.data(), done.numbers.get(), done.reports.data(), nullptr};
    trial.same &= agrees_with_scalar(sample, batch, kComparedBoxes);
  }
  return trial;
}

bool report_backend(const std::string& name, int threads, std::ostream& out) {
  const Interrupt never;
  std::optional<Engine> engine;
  try {
    engine.emplace(EngineOptions{name, threads}, never);
  } catch (const BackendUnavailable& error) {
    out << fmt::format("{:8}absent: {}\n", name, error.what());
    return name != "scalar";
  }
  try {
    std::string where = fmt::format("{} thread{}", engine->pool().threads(), engine->pool().threads() == 1 ? "" : "s");
    if (name == "cuda") {
      for (const auto& device : open_cuda_devices()) {
        require_bits_of_cpu(*device);
        where = device->name();
      }
    }
    const Trial trial =
        try_backend(*engine, name == "cuda" ? kBoxesOfDevice : kBoxesOfThread * engine->pool().threads());
    out << fmt::format("{:8}{}, {:.0f} integrations a second on {}\n", name,
                       trial.same ? "same bits" : "FAILED: other bits", trial.boxes / trial.seconds, where);
    return trial.same;
  } catch (const BackendUnavailable& error) {
    out << fmt::format("{:8}FAILED: {}\n", name, error.what());
    return false;
  }
}

}  // namespace

std::vector<Method> differing_methods(Device& device, int boxes) {
  std::set<Method> methods;
  for (const Sample& sample : make_samples(boxes)) {
    const Results actual(sample, boxes);
    device.integrate(sample.plan, actual.batch(), 0, boxes);
    // A box that a display's watchdog cut short says nothing, and the engine would give it to the CPU.
    for (int i = 0; i < boxes; ++i) {
      if (actual.batch().reports[i].ending == Ending::kInterrupted)
        Cpu::named("scalar").integrate(actual.batch(), i, i + 1);
    }
    if (!agrees_with_scalar(sample, actual.batch(), boxes)) methods.insert(sample.plan->method);
  }
  return {methods.begin(), methods.end()};
}

void require_bits_of_cpu(Device& device) {
  if (!differing_methods(device, kComparedBoxes).empty())
    throw BackendUnavailable(device.name() + " does not give the same bits as the CPU");
}

bool run_selftest(int threads, std::ostream& out) {
  bool passed = true;
  for (const char* name : {"scalar", "avx2", "avx512", "cuda"}) {
    passed &= report_backend(name, threads, out);
    out.flush();
  }
  return passed;
}

}  // namespace pavior
