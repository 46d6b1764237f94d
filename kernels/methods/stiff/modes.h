// Coordinates z = T e in which fast and slow motions hardly drive each other.
#pragma once

#include "kernels/methods/stiff/rows.h"

namespace pavior {

/// T is an exact product of shears, so its inverse is known as well. Which shears only steers. They leave alone what
/// has no clear time scales, and do not depend on the states' units.
template <Lanes L>
class Modes {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Modes(int n, Workspace<L>& work)
      : n_(n),
        forward_(work.intervals(n * n)),
        inverse_(work.intervals(n * n)),
        jacobian_(work.row(n * n)),
        remaining_(work.row(n * n)),
        eliminated_(work.row(n)) {}

  /// Encloses T, row by row.
  PAVIOR_INLINE IntervalRow<L> forward() const { return forward_; }
  PAVIOR_INLINE IntervalRow<L> inverse() const { return inverse_; }
  /// An estimate of a mode's rate of growth.
  PAVIOR_INLINE L rate(int i) const { return jacobian_[i * n_ + i]; }

  /// Separates the motions that differ within `time`.
  PAVIOR_KERNEL void find(Row<L> jacobian, L time) {
    for (int e = 0; e < n_ * n_; ++e) {
      forward_[e] = inverse_[e] = I::point(e % (n_ + 1) == 0 ? 1 : 0);
      jacobian_[e] = remaining_[e] = jacobian[e];
    }
    fill(eliminated_, n_, L(0));
    while (eliminate_fastest(time)) {
    }
    for (int sweep = 0; sweep < kSweeps; ++sweep) {
      for (int i = 0; i < n_; ++i) {
        for (int j = 0; j < i; ++j) separate(i, j, time);
      }
    }
  }

 private:
  /// Elimination has cancelled the fast terms, so the sweeps need not converge.
  static constexpr int kSweeps = 2;

  /// A step of Gauss elimination. The other coordinates become totals that the fastest decay leaves unchanged.
  PAVIOR_INLINE bool eliminate_fastest(L time) {
    L fastest = L(-1) / time, pivot = -1;
    for (int i = 0; i < n_; ++i) {
      const Mask<L> faster = (eliminated_[i] <= 0) & (remaining_[i * n_ + i] < fastest);
      fastest = select(faster, remaining_[i * n_ + i], fastest);
      pivot = select(faster, L(i), pivot);
    }
    for (int p = 0; p < n_; ++p) {
      const Mask<L> chosen = abs(pivot - L(p)) <= 0;
      if (!any(chosen)) continue;
      eliminated_[p] = select(chosen, L(1), eliminated_[p]);
      for (int j = 0; j < n_; ++j) {
        const Mask<L> where = chosen & (eliminated_[j] <= 0);
        const L factor = -remaining_[j * n_ + p] / fastest;
        add_row(remaining_, where, j, p, factor);
        shear(where, j, p, factor);
      }
    }
    return any(pivot >= 0);
  }

  /// Makes a 2 x 2 block diagonal, if its eigenvalues are real and far apart, and its eigenvectors too.
  PAVIOR_INLINE void separate(int i, int j, L time) {
    const L up = jacobian_[i * n_ + j], down = jacobian_[j * n_ + i], difference = rate(i) - rate(j);
    const L gap = sqrt(fma(difference, difference, up * down * 4));
    const Mask<L> apart = (gap * time > 1) & (gap * 3 > abs(rate(i) + rate(j))) & (gap * 2 > abs(difference));
    const L signed_gap = select(difference < 0, -gap, gap);
    shear(apart, j, i, down * -2 / (difference + signed_gap));
    shear(apart, i, j, up / signed_gap);
  }

  template <class T>
  PAVIOR_INLINE void add_row(StridedRow<T, L::kStride> a, Mask<L> where, int to, int from, L factor) const {
    for (int k = 0; k < n_; ++k)
      a[to * n_ + k] = select(where, a[to * n_ + k] + a[from * n_ + k] * factor, a[to * n_ + k]);
  }

  template <class T>
  PAVIOR_INLINE void add_column(StridedRow<T, L::kStride> a, Mask<L> where, int to, int from, L factor) const {
    for (int k = 0; k < n_; ++k)
      a[k * n_ + to] = select(where, a[k * n_ + to] + a[k * n_ + from] * factor, a[k * n_ + to]);
  }

  /// z_to += factor z_from, for to != from.
  PAVIOR_KERNEL void shear(Mask<L> where, int to, int from, L factor) {
    where = where & (abs(factor) > 0) & is_finite(factor);
    if (!any(where)) return;
    add_row(forward_, where, to, from, factor);
    add_column(inverse_, where, from, to, -factor);
    add_row(jacobian_, where, to, from, factor);
    add_column(jacobian_, where, from, to, -factor);
  }

  int n_;
  IntervalRow<L> forward_, inverse_;
  Row<L> jacobian_, remaining_, eliminated_;
};

}  // namespace pavior
