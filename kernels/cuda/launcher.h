// The launch logic of a device: layout, indexing, compaction and sums. It is written against Thrust and a `Runtime`, so
// that tests can run it on the host.
#pragma once

#include <thrust/copy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/transform_reduce.h>

#include <algorithm>
#include <cstring>

#include "kernels/cuda/device.h"
#include "kernels/methods/integrate.h"

namespace pavior {

constexpr int kWarp = 32;

template <Lanes L>
struct WarpKernel {
  static_assert(L::kWidth == 1 && L::kStride == kWarp);

  static std::size_t workspace_bytes(const Plan& plan) { return pavior::workspace_bytes<L>(plan); }
  static PAVIOR_INLINE void integrate(const Batch& batch, int box, void* workspace, int place) {
    integrate_group(batch, box, Workspace<L>(workspace, place));
  }
};

/// Thread i integrates box i. A warp shares one interleaved work space.
template <class Kernel>
struct IntegrateBox {
  Batch batch;
  char* workspace;
  std::size_t warp_bytes;

  PAVIOR_INLINE void operator()(int i) const {
    Kernel::integrate(batch, i, workspace + i / kWarp * warp_bytes, i % kWarp);
  }
};

struct HasModels {
  const Report* reports;
  PAVIOR_INLINE bool operator()(int i) const { return reports[i].ending != Ending::kMisfit; }
};

/// Thread k moves one number of the kept boxes' models.
struct GatherModels {
  const double* from;
  const int* kept;
  double* to;
  std::int64_t size;

  PAVIOR_INLINE void operator()(std::int64_t k) const { to[k] = from[kept[k / size] * size + k % size]; }
};

struct StepsOf {
  PAVIOR_INLINE std::int64_t operator()(const Report& report) const { return static_cast<std::int64_t>(report.steps); }
};

struct AddSteps {
  PAVIOR_INLINE std::int64_t operator()(std::int64_t a, std::int64_t b) const { return a + b; }
};

template <class Runtime>
class Launcher final : public Device {
 public:
  template <class... Arguments>
  explicit Launcher(Arguments... arguments) : runtime_(arguments...) {}

  std::string name() const override { return runtime_.name(); }

  std::int64_t integrate(const PackedPlan& plan, const Batch& batch, int first, int end) override {
    runtime_.activate();
    const std::size_t warp_bytes = Runtime::Kernel::workspace_bytes(*plan);
    const std::size_t per_warp = warp_bytes + kWarp * ((box_size(*plan) + 2 * models_size(*plan)) * sizeof(double) +
                                                       sizeof(Report) + sizeof(int));
    const std::size_t fixed = plan.bytes().size() + 8 * kAlignment, budget = runtime_.budget();
    if (budget < fixed + per_warp)
      throw BackendUnavailable("the model's work space does not fit in the free memory of " + name());
    const int capacity =
        kWarp * static_cast<int>(std::min<std::size_t>((budget - fixed) / per_warp, (end - first + kWarp - 1) / kWarp));
    char* memory = runtime_.reserve(fixed + capacity / kWarp * per_warp);

    std::int64_t steps = 0;
    for (; first < end; first += capacity)
      steps += launch(plan, batch, first, std::min(capacity, end - first), memory, warp_bytes);
    return steps;
  }

 private:
  static constexpr std::size_t kAlignment = 256;

  template <class T>
  static T* carve(char*& memory, std::size_t count) {
    T* array = reinterpret_cast<T*>(memory);
    memory += (count * sizeof(T) + kAlignment - 1) / kAlignment * kAlignment;
    return array;
  }

  std::int64_t launch(const PackedPlan& plan, const Batch& host, int first, int count, char* memory,
                      std::size_t warp_bytes) {
    const std::size_t size = models_size(*plan), sides = box_size(*plan);
    char* workspace = carve<char>(memory, (count + kWarp - 1) / kWarp * warp_bytes);
    auto* plan_bytes = carve<char>(memory, plan.bytes().size());
    auto *boxes = carve<double>(memory, count * sides), *models = carve<double>(memory, count * size);
    auto* packed = carve<double>(memory, count * size);
    auto* reports = carve<Report>(memory, count);
    int* kept = carve<int>(memory, count);
    runtime_.upload(plan_bytes, plan.bytes().data(), plan.bytes().size());
    runtime_.upload(boxes, host.boxes + first * sides, count * sides * sizeof(double));

    const Batch batch{reinterpret_cast<const Plan*>(plan_bytes), count, boxes, models, reports, runtime_.interrupt()};
    const thrust::counting_iterator<int> indices(0);
    runtime_.for_each_box(count, IntegrateBox<typename Runtime::Kernel>{batch, workspace, warp_bytes}, host.interrupt);
    const std::int64_t survivors =
        thrust::copy_if(runtime_.policy(), indices, indices + count, kept, HasModels{reports}) - kept;
    const auto numbers = survivors * static_cast<std::int64_t>(size);
    thrust::for_each_n(runtime_.policy(), thrust::counting_iterator<std::int64_t>(0), numbers,
                       GatherModels{models, kept, packed, static_cast<std::int64_t>(size)});
    const std::int64_t steps =
        thrust::transform_reduce(runtime_.policy(), reports, reports + count, StepsOf{}, std::int64_t{0}, AddSteps{});

    double* to = host.models + first * size;
    runtime_.download(host.reports + first, reports, count * sizeof(Report));
    runtime_.download(to, packed, numbers * sizeof(double));
    // Spread the packed models to their places, last first, so that none is overwritten before it has moved.
    for (std::int64_t i = count - 1, next = survivors - 1; next >= 0; --i) {
      if (HasModels{host.reports + first}(static_cast<int>(i)))
        std::memmove(to + i * size, to + next-- * size, size * sizeof(double));
    }
    return steps;
  }

  Runtime runtime_;
};

}  // namespace pavior
