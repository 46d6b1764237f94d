// Moves numbers between a batch and the lanes of a group, and takes a group from stop to stop.
#pragma once

#include "kernels/batch.h"
#include "kernels/methods/workspace.h"

namespace pavior {

template <Lanes L>
PAVIOR_INLINE Mask<L> occupied(const Group& group) {
  double boxes[L::kWidth];
  for (int lane = 0; lane < L::kWidth; ++lane) boxes[lane] = group.boxes[lane];
  return L::load(boxes) >= 0;
}

/// Of a new group, whose first lane is occupied. Free lanes repeat that box.
PAVIOR_INLINE int box_of_lane(const Group& group, int lane) {
  return group.boxes[group.boxes[lane] == Group::kFree ? 0 : lane];
}

template <Lanes L>
PAVIOR_INLINE L box_field(const Batch& batch, const Group& group, int field) {
  double values[L::kWidth];
  for (int lane = 0; lane < L::kWidth; ++lane)
    values[lane] = batch.boxes[box_of_lane(group, lane) * box_size(*batch.plan) + field];
  return L::load(values);
}

template <Lanes L>
PAVIOR_INLINE L model_field(const Batch& batch, const Group& group, std::size_t place) {
  double values[L::kWidth];
  for (int lane = 0; lane < L::kWidth; ++lane)
    values[lane] = batch.models[box_of_lane(group, lane) * models_size(*batch.plan) + place];
  return L::load(values);
}

/// `to` is the place of box 0.
template <Lanes L>
PAVIOR_INLINE void write_lanes(const Group& group, double* to, std::size_t stride, L value) {
  double values[L::kWidth];
  value.store(values);
  for (int lane = 0; lane < L::kWidth; ++lane) {
    if (group.boxes[lane] != Group::kFree) to[group.boxes[lane] * stride] = values[lane];
  }
}

template <Lanes L>
PAVIOR_INLINE void write_model(const Batch& batch, const Group& group, std::size_t place, L value) {
  write_lanes(group, batch.models + place, models_size(*batch.plan), value);
}

/// The fields are those of `Report`, in order.
template <Lanes L>
PAVIOR_INLINE void write_reports(const Batch& batch, const Group& group, const L (&fields)[7]) {
  double v[7][L::kWidth];
  for (int f = 0; f < 7; ++f) fields[f].store(v[f]);
  for (int i = 0; i < L::kWidth; ++i) {
    if (group.boxes[i] == Group::kFree) continue;
    const auto ending = static_cast<Ending>(static_cast<int>(v[0][i]));
    batch.reports[group.boxes[i]] = {ending, static_cast<int>(v[1][i]), v[2][i], v[3][i], v[4][i], v[5][i], v[6][i]};
  }
}

PAVIOR_INLINE Bounds time_before(const Plan& plan, int stop) {
  return stop == 0 ? plan.start : plan.stops[stop - 1].time;
}
PAVIOR_INLINE int observations_before(const Plan& plan, int stop) {
  return stop == 0 ? 0 : plan.stops[stop - 1].observations_end;
}

PAVIOR_INLINE bool is_raised(const int* interrupt) {
#ifdef __CUDA_ARCH__
  return interrupt != nullptr && *static_cast<const volatile int*>(interrupt) != 0;
#else
  return interrupt != nullptr && __atomic_load_n(interrupt, __ATOMIC_RELAXED) != 0;
#endif
}

/// Runs a group until it ends or halts, and reports the boxes that have ended.
template <Lanes L, class Kernel>
PAVIOR_INLINE void drive(const Batch& batch, Group& group, void* memory, int place) {
  static_assert(L::kWidth == 1 || alignof(Kernel) < alignof(L),
                "lanes belong in the work space, so that they can move");
  constexpr double kStepsWorthHalting = 8;  // still to come, if they go on as they did

  Workspace<L> work(memory, place, group.stop > 0);
  Kernel kernel(*batch.plan, work);
  if (L::kWidth > 1 && group.stop > 0) {
    work.numbers_to_masks();
  } else {
    kernel.begin(batch, group);
  }
  Mask<L>& alive = kernel.alive();
  alive = alive & occupied<L>(group);
  bool halts = false;
  for (const int stops = kernel.stops(); group.stop < stops && any(alive) && !halts;) {
    kernel.reach(batch, group, group.stop++);
    if (L::kWidth == 1 || group.halting_stride == 0 || group.stop % group.halting_stride != 0 || !any(!alive)) continue;
    halts = any(alive & (kernel.steps() * L(stops - group.stop) >= L(kStepsWorthHalting * group.stop)));
  }
  Group ended = group;
  for (int lane = 0; lane < L::kWidth; ++lane)
    (halts && (bits(alive) >> lane & 1) != 0 ? ended : group).boxes[lane] = Group::kFree;
  if (any(occupied<L>(ended))) kernel.report(batch, ended);
  if (halts) work.masks_to_numbers();
}

/// The bytes of a kernel's work space for L::kStride groups.
template <Lanes L, class Kernel>
std::size_t bytes_of(const Plan& plan) {
  Workspace<L> counter;
  Kernel(plan, counter);
  if (!counter.masks_fit()) __builtin_trap();
  return counter.used();
}

}  // namespace pavior
