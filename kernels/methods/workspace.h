// A group's scratch memory.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/arithmetic/interval.h"

namespace pavior {

/// An array of one group's values. On a device, element i of a warp's 32 threads is one contiguous run.
template <class T, int Stride>
struct StridedRow {
  T* first;
  PAVIOR_INLINE T& operator[](int i) const { return first[static_cast<std::ptrdiff_t>(i) * Stride]; }
  PAVIOR_INLINE StridedRow operator+(int i) const { return {&(*this)[i]}; }
};

template <Lanes L>
using Row = StridedRow<L, L::kStride>;
template <Lanes L>
using IntervalRow = StridedRow<Interval<L>, L::kStride>;

/// Hands out rows. With no memory behind it, it counts the bytes that a method needs.
template <Lanes L>
class Workspace {
 public:
  Workspace() = default;
  PAVIOR_INLINE Workspace(void* memory, int place) : base_(static_cast<char*>(memory)), place_(place) {}

  PAVIOR_INLINE Row<L> row(int count) { return take<L>(count); }
  PAVIOR_INLINE IntervalRow<L> intervals(int count) { return take<Interval<L>>(count); }
  template <class T>
  PAVIOR_INLINE StridedRow<T, L::kStride> take(int count) {
    T* first = base_ == nullptr ? nullptr : reinterpret_cast<T*>(base_ + used_) + place_;
    used_ += sizeof(T) * L::kStride * count;
    return {first};
  }
  PAVIOR_INLINE std::size_t used() const { return used_; }

 private:
  char* base_ = nullptr;
  int place_ = 0;
  std::size_t used_ = 0;
};

template <class T, int Stride>
PAVIOR_INLINE void fill(StridedRow<T, Stride> to, int count, T value) {
  for (int i = 0; i < count; ++i) to[i] = value;
}

template <class T, int Stride>
PAVIOR_INLINE void copy(StridedRow<T, Stride> from, int count, StridedRow<T, Stride> to) {
  for (int i = 0; i < count; ++i) to[i] = from[i];
}

template <class M, class T, int Stride>
PAVIOR_INLINE void copy_where(M mask, StridedRow<T, Stride> from, int count, StridedRow<T, Stride> to) {
  for (int i = 0; i < count; ++i) to[i] = select(mask, from[i], to[i]);
}

PAVIOR_INLINE int least(int a, int b) { return a < b ? a : b; }
PAVIOR_INLINE int most(int a, int b) { return a < b ? b : a; }

}  // namespace pavior
