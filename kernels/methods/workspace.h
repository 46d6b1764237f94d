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
///
/// A kernel keeps all that differs between lanes here, and none of it in its own members. So between two stops a box
/// can move to another lane, or another work space, as one column of numbers.
template <Lanes L>
class Workspace {
 public:
  Workspace() = default;
  /// With `resumed`, the single values and masks keep what they hold; otherwise they start at zero.
  PAVIOR_INLINE Workspace(void* memory, int place, bool resumed = false)
      : base_(static_cast<char*>(memory)), place_(place), resumed_(resumed) {}

  PAVIOR_INLINE Row<L> row(int count) { return take<L>(count); }
  PAVIOR_INLINE IntervalRow<L> intervals(int count) { return take<Interval<L>>(count); }
  template <class T>
  PAVIOR_INLINE StridedRow<T, L::kStride> take(int count) {
    T* first = base_ == nullptr ? nullptr : reinterpret_cast<T*>(base_ + used_) + place_;
    used_ += sizeof(T) * L::kStride * count;
    return {first};
  }
  /// T consists of lanes alone.
  template <class T = L>
  PAVIOR_INLINE T& value() {
    return single(take<T>(1).first);
  }
  PAVIOR_INLINE Mask<L>& mask() { return single(reinterpret_cast<Mask<L>*>(slot_of_mask(masks_++))); }
  PAVIOR_INLINE bool masks_fit() const { return masks_ <= kMostMasks; }
  PAVIOR_INLINE std::size_t used() const { return used_; }

  /// A mask may be a row of bits. While boxes move, it is a number for each lane.
  PAVIOR_INLINE void masks_to_numbers() const {
    for (int k = 0; k < masks_; ++k)
      *slot_of_mask(k) = select(*reinterpret_cast<Mask<L>*>(slot_of_mask(k)), L(1), L(0));
  }
  PAVIOR_INLINE void numbers_to_masks() const {
    for (int k = 0; k < masks_; ++k) *reinterpret_cast<Mask<L>*>(slot_of_mask(k)) = *slot_of_mask(k) > 0;
  }

 private:
  static constexpr int kMostMasks = 24, kLargestValue = 4;

  PAVIOR_INLINE L* slot_of_mask(int k) const {
    return base_ == nullptr ? nullptr : reinterpret_cast<L*>(base_) + k * L::kStride + place_;
  }

  template <class T>
  PAVIOR_INLINE T& single(T* place) {
    static_assert(sizeof(T) <= sizeof unused_);
    if (place == nullptr) return *reinterpret_cast<T*>(unused_);
    if (!resumed_) *place = T{};
    return *place;
  }

  char* base_ = nullptr;
  int place_ = 0, masks_ = 0;
  bool resumed_ = false;
  std::size_t used_ = sizeof(L) * L::kStride * kMostMasks;
  L unused_[kLargestValue];  ///< what a kernel refers to while its bytes are only counted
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

template <Lanes L>
PAVIOR_INLINE L dot(Row<L> a, Row<L> b, int count) {
  L sum = 0;
  for (int k = 0; k < count; ++k) sum = fma(a[k], b[k], sum);
  return sum;
}

/// out += factor row.
template <Lanes L>
PAVIOR_INLINE void add_multiple(Row<L> out, L factor, Row<L> row, int count) {
  for (int m = 0; m < count; ++m) out[m] = fma(factor, row[m], out[m]);
}

template <Lanes L>
PAVIOR_INLINE Mask<L> equals(L number, int k) {
  return abs(number - L(k)) <= 0;
}

PAVIOR_INLINE int least(int a, int b) { return a < b ? a : b; }
PAVIOR_INLINE int most(int a, int b) { return a < b ? b : a; }

}  // namespace pavior
