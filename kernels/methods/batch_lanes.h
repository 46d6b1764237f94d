// Moves numbers between a batch and the lanes of the group that begins at box `first`.
#pragma once

#include "kernels/batch.h"
#include "kernels/methods/workspace.h"

namespace pavior {

/// Lanes beyond the batch repeat its last box.
template <Lanes L>
PAVIOR_INLINE L box_field(const Batch& batch, int first, int field) {
  double values[L::kWidth];
  for (int lane = 0; lane < L::kWidth; ++lane)
    values[lane] = batch.boxes[least(first + lane, batch.count - 1) * box_size(*batch.plan) + field];
  return L::load(values);
}

template <Lanes L>
PAVIOR_INLINE void write_model(const Batch& batch, int first, std::size_t place, L value) {
  double values[L::kWidth];
  value.store(values);
  const std::size_t stride = models_size(*batch.plan);
  double* to = batch.models + first * stride + place;
  for (int lane = 0; lane < least(L::kWidth, batch.count - first); ++lane) to[lane * stride] = values[lane];
}

PAVIOR_INLINE bool is_raised(const int* interrupt) {
#ifdef __CUDA_ARCH__
  return interrupt != nullptr && *static_cast<const volatile int*>(interrupt) != 0;
#else
  return interrupt != nullptr && __atomic_load_n(interrupt, __ATOMIC_RELAXED) != 0;
#endif
}

}  // namespace pavior
