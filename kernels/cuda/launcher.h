// The launch logic of a device: layout, indexing, contraction and compaction. It is written against a `Runtime`, so
// that tests can run it on the host.
#pragma once

#include <algorithm>
#include <cstring>

#include "kernels/contract/contraction.h"
#include "kernels/cuda/device.h"
#include "kernels/methods/integrate.h"
#include "kernels/methods/sieve/sieve.h"
#include "kernels/methods/stiff/stiff.h"

namespace pavior {

constexpr int kWarp = 32;

/// The argument of an entry point. Thread i integrates box i, and a warp shares one interleaved work space.
struct Launch {
  Batch batch;
  char* workspace;
  std::size_t warp_bytes;

  template <Lanes L, Method M>
  PAVIOR_INLINE void integrate(int i) const {
    static_assert(L::kWidth == 1 && L::kStride == kWarp);
    Group alone{{i}};
    KernelOf<L, M>::run(batch, alone, workspace + i / kWarp * warp_bytes, i % kWarp);
  }
};

/// Thread i contracts the i-th box that the integration has left, so that a warp's threads all have work.
struct ContractionLaunch {
  Launch integrated;
  const int *kept, *kept_count;
  double* results;

  template <Lanes L>
  PAVIOR_INLINE void contract(int i) const {
    if (i >= *kept_count || !awaits_contraction(integrated.batch.reports[kept[i]])) return;
    Workspace<L> work(integrated.workspace + i / kWarp * integrated.warp_bytes, i % kWarp);
    Contraction<L>(*integrated.batch.plan, work).run(integrated.batch, Group{{kept[i]}}, results);
  }
};

struct HasModels {
  const Report* reports;
  PAVIOR_INLINE bool operator()(int i) const { return reports[i].ending != Ending::kMisfit; }
};

/// Thread k moves one number of the kept boxes' results.
struct GatherModels {
  const double* from;
  const int* kept;
  double* to;
  std::int64_t size;

  PAVIOR_INLINE void operator()(std::int64_t k) const { to[k] = from[kept[k / size] * size + k % size]; }
};

/// All that a launch needs is carved from one block, which the runtime keeps from launch to launch.
template <class Runtime>
class Launcher final : public Device {
 public:
  template <class... Arguments>
  explicit Launcher(Arguments... arguments) : runtime_(arguments...) {}

  std::string name() const override { return runtime_.name(); }

  std::int64_t integrate(const PackedPlan& plan, const Batch& batch, int first, int end) override {
    runtime_.activate();
    const int most = std::min(end - first, runtime_.most_boxes());
    const std::size_t for_contraction = plan->contracts ? bytes_of<Lane, Contraction<Lane>>(*plan) : 0;
    const Needs needs{std::max(workspace_bytes<Lane>(*plan), for_contraction), runtime_.selection_bytes(most)};
    const std::size_t numbers = box_size(*plan) + models_size(*plan) + (plan->contracts ? 2 : 1) * result_size(*plan),
                      per_warp = needs.warp + kWarp * (numbers * sizeof(double) + sizeof(Report) + sizeof(int));
    const std::size_t fixed = plan.bytes().size() + needs.selection + (kArrays + 1) * kAlignment,
                      budget = runtime_.budget();
    if (budget < fixed + per_warp)
      throw BackendUnavailable("the model's work space does not fit in the free memory of " + name());
    const int warps = static_cast<int>(std::min<std::size_t>((budget - fixed) / per_warp, (most + kWarp - 1) / kWarp));
    const int capacity = std::min(most, kWarp * warps);
    char* memory = runtime_.reserve(fixed + warps * per_warp);

    std::int64_t steps = 0;
    for (; first < end; first += capacity)
      steps += launch(plan, batch, first, std::min(capacity, end - first), memory, needs);
    return steps;
  }

 private:
  using Lane = typename Runtime::Lane;

  static constexpr std::size_t kAlignment = 256;  ///< that of cudaMalloc
  static constexpr std::size_t kArrays = 10;      ///< those that `launch` carves

  /// In bytes.
  struct Needs {
    std::size_t warp, selection;
  };

  template <class T>
  static T* carve(char*& memory, std::size_t count) {
    T* array = reinterpret_cast<T*>(memory);
    memory += (count * sizeof(T) + kAlignment - 1) / kAlignment * kAlignment;
    return array;
  }

  std::int64_t launch(const PackedPlan& plan, const Batch& host, int first, int count, char* memory, Needs needs) {
    const std::size_t size = result_size(*plan), sides = box_size(*plan);
    char* workspace = carve<char>(memory, (count + kWarp - 1) / kWarp * needs.warp);
    char *plan_bytes = carve<char>(memory, plan.bytes().size()), *scratch = carve<char>(memory, needs.selection);
    auto *boxes = carve<double>(memory, count * sides), *models = carve<double>(memory, count * models_size(*plan));
    auto *results = plan->contracts ? carve<double>(memory, count * size) : models,
         *packed = carve<double>(memory, count * size);
    auto* reports = carve<Report>(memory, count);
    int *kept = carve<int>(memory, count), *kept_count = carve<int>(memory, 1);
    runtime_.upload(plan_bytes, plan.bytes().data(), plan.bytes().size());
    runtime_.upload(boxes, host.boxes + first * sides, count * sides * sizeof(double));

    const Batch batch{reinterpret_cast<const Plan*>(plan_bytes), count, boxes, models, reports, runtime_.interrupt()};
    const auto keep_survivors = [&] {
      runtime_.select(std::span(scratch, needs.selection), count, HasModels{reports}, kept, kept_count);
    };
    runtime_.integrate(plan->method, {batch, workspace, needs.warp}, host.interrupt);
    keep_survivors();
    if (plan->contracts) {
      runtime_.contract({{batch, workspace, needs.warp}, kept, kept_count, results});
      keep_survivors();
    }
    int survivors = 0;
    runtime_.download(&survivors, kept_count, sizeof survivors);
    runtime_.gather(survivors * size, GatherModels{results, kept, packed, static_cast<std::int64_t>(size)});

    double* to = host.models + first * size;
    runtime_.download(host.reports + first, reports, count * sizeof(Report));
    runtime_.download(to, packed, survivors * size * sizeof(double));
    // Spread the packed results to their places, last first, so that none is overwritten before it has moved.
    std::int64_t steps = 0;
    for (int i = count - 1; i >= 0; --i) {
      steps += static_cast<std::int64_t>(host.reports[first + i].steps);
      if (HasModels{host.reports + first}(i))
        std::memmove(to + i * size, to + --survivors * size, size * sizeof(double));
    }
    return steps;
  }

  Runtime runtime_;
};

}  // namespace pavior
