#include "kernels/cpu/cpu.h"

#include <algorithm>
#include <memory>
#include <string>

#include "kernels/arithmetic/float_mode.h"
#include "kernels/cpu/entry_points.h"
#include "kernels/cpu/refill.h"

namespace pavior {
namespace {

/// The calling thread's scratch memory, aligned for any lane type.
void* scratch(std::size_t bytes) {
  struct alignas(64) Line {
    double values[8];
  };
  thread_local std::vector<Line> lines;
  if (lines.size() * sizeof(Line) <= bytes) lines.resize(bytes / sizeof(Line) + 1);
  return lines.data();
}

void require_upward(bool rounds_up) {
  if (!rounds_up)
    throw BackendUnavailable("this processor or emulator does not round upward, so nothing can be proved on it");
}

struct GrowingSink : TreeSink {
  std::vector<std::uint8_t>* store;
  const std::function<bool(const Tally&)>* go_on;

  static bool extend(TreeSink* base, const Tally* so_far) {
    auto& sink = *static_cast<GrowingSink*>(base);
    const RoundToNearest mode;
    if (!(*sink.go_on)(*so_far)) return false;
    sink.capacity = sink.size + (1U << 14);
    if (sink.store->size() < sink.capacity) sink.store->resize(sink.capacity);
    sink.bytes = sink.store->data();
    return true;
  }
};

}  // namespace

template <class Isa>
Cpu Cpu::of(std::string_view name, int lanes) {
  Cpu cpu;
  cpu.name_ = name;
  cpu.lanes_ = lanes;
  cpu.rounds_up_ = EntryPoints<Isa>::rounds_up;
  cpu.workspace_bytes_ = EntryPoints<Isa>::workspace_bytes;
  cpu.integrate_ = EntryPoints<Isa>::integrate;
  cpu.contraction_bytes_ = EntryPoints<Isa>::contraction_bytes;
  cpu.contract_ = EntryPoints<Isa>::contract;
  cpu.pave_ = EntryPoints<Isa>::pave;
  return cpu;
}

std::vector<const Cpu*> Cpu::available() {
  static const Cpu kScalar = of<ScalarIsa<1>>("scalar", 1), kAvx2 = of<Avx2Isa>("avx2", 4);
  if (!__builtin_cpu_supports("fma")) return {};
  if (!__builtin_cpu_supports("avx2")) return {&kScalar};
  if constexpr (PAVIOR_AVX512) {
    static const Cpu kAvx512 = of<Avx512Isa>("avx512", 8);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512bw"))
      return {&kScalar, &kAvx2, &kAvx512};
  }
  return {&kScalar, &kAvx2};
}

const Cpu& Cpu::named(std::string_view name) {
  const std::vector<const Cpu*> cpus = available();
  if (cpus.empty())
    throw BackendUnavailable("this processor has no fused multiply-add (FMA), which every back end needs");
  if (name == "auto") return *cpus.back();
  const auto found = std::ranges::find(cpus, name, &Cpu::name);
  if (found == cpus.end()) throw BackendUnavailable("this processor does not have " + std::string(name));
  return **found;
}

// Models that are to be contracted are made a few megabytes at a time, so that they are still in the cache.
void Cpu::integrate(const Batch& batch, int first, int end) const {
  constexpr std::size_t kNumbersAtOnce = 1U << 19;
  const Plan& plan = *batch.plan;
  if (!plan.contracts) return make_models(batch, first, end);
  const int most = static_cast<int>(kNumbersAtOnce / models_size(plan) / lanes_ + 1) * lanes_;
  thread_local std::vector<double> models;
  for (; first < end; first += most) {
    const int count = std::min(most, end - first);
    if (models.size() < count * models_size(plan)) models.resize(count * models_size(plan));
    const Batch part{&plan,          count, batch.boxes + first * box_size(plan), models.data(), batch.reports + first,
                     batch.interrupt};
    make_models(part, 0, count);
    contract(part, batch.models + first * result_size(plan));
  }
}

void Cpu::contract(const Batch& batch, double* results) const {
  void* workspace = scratch(contraction_bytes_(*batch.plan));
  const RoundUp mode;
  require_upward(rounds_up_());
  for (int next = 0; next < batch.count;) {
    Group group{};
    std::ranges::fill(group.boxes, Group::kFree);
    int filled = 0;
    for (; filled < lanes_ && next < batch.count; ++next) {
      if (awaits_contraction(batch.reports[next])) group.boxes[filled++] = next;
    }
    if (filled > 0) contract_(batch, group, workspace, results);
  }
}

void Cpu::make_models(const Batch& batch, int first, int end) const {
  const std::size_t bytes = workspace_bytes_(*batch.plan);
  const std::span workspace(static_cast<double*>(scratch(bytes)), bytes / sizeof(double));
  const RoundUp mode;
  require_upward(rounds_up_());
  run_with_refills(*batch.plan, first, end, lanes_, workspace,
                   [&](Group& group) { integrate_(batch, group, workspace.data()); });
}

bool Cpu::pave(const PaveJob& job, Paved& result, const std::function<bool(const Tally&)>& go_on) const {
  thread_local std::vector<std::uint8_t> store;
  GrowingSink sink{{nullptr, 0, 0, GrowingSink::extend}, &store, &go_on};
  auto* memory = static_cast<double*>(scratch(pave_scratch(job) * sizeof(double)));
  result.tally = {};
  const RoundUp mode;
  require_upward(rounds_up_());
  if (!pave_(job, memory, sink, result.tally)) return false;
  result.tree.assign(sink.bytes, sink.bytes + sink.size);
  return true;
}

}  // namespace pavior
