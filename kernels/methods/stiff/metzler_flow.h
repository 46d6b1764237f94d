// Bounds z' <= M z + d over one unit of time, at a cost that grows only with the logarithm of M.
#pragma once

#include "kernels/methods/stiff/rows.h"

namespace pavior {

/// Scaling and squaring. The forcing d is a last column, for a further component that stays 1. No entry of the
/// exponential is negative, so rounding up keeps each an upper bound.
template <Lanes L>
class MetzlerFlow {
 public:
  PAVIOR_INLINE MetzlerFlow(int n, Workspace<L>& work)
      : n_(n),
        matrix_(work.row(n * (n + 1))),
        power_(work.row((n + 1) * (n + 1))),
        spare_(work.row(n * (n + 1))),
        growth_(work.row(n + 1)) {}

  /// From a row of the matrix of z' = A z + forcing.
  PAVIOR_INLINE void set_row(int i, IntervalRow<L> a, Interval<L> length, L forcing) {
    for (int j = 0; j < n_; ++j) {
      entry(matrix_, i, j) = i == j ? max(scaled(a[j], length).hi, L(-kFastest)) : a[j].magnitude() * length.hi;
    }
    entry(matrix_, i, n_) = forcing;
  }

  /// From |z(0)| <= start, bounds |z| at all times and at the end.
  PAVIOR_KERNEL void bound(Row<L> start, Row<L> during, Row<L> after) {
    L rate = 1;
    for (int i = 0; i < n_; ++i) rate = greater_of(abs(entry(matrix_, i, i)), rate);
    const L squarings = exponent(min(rate, L(kFastest))) + kSpareHalvings;
    first_span(power_of_two(-squarings), start, during);
    for (int k = 0; any(L(k) < squarings); ++k) {
      const Mask<L> due = L(k) < squarings;
      apply(power_, during, after);
      for (int i = 0; i < n_; ++i) during[i] = select(due, max(during[i], after[i]), during[i]);
      mix_rows<L>(spare_, power_, n_, n_ + 1, power_, n_ + 1);
      for (int e = 0; e < n_ * (n_ + 1); ++e) power_[e] = select(due, spare_[e] + kNormal, power_[e]);
    }
    apply(power_, start, after);
  }

 private:
  /// A faster decay counts as this one, since each squaring doubles the rounding errors.
  static constexpr double kFastest = 0x1p44;
  /// The first span's rates are then below 1/8, where its bound is within a few thousandths.
  static constexpr double kSpareHalvings = 4;
  /// Keeps products clear of the slow subnormal numbers.
  static constexpr double kNormal = 0x1p-500;

  PAVIOR_INLINE L& entry(Row<L> matrix, int i, int j) const { return matrix[i * (n_ + 1) + j]; }

  PAVIOR_INLINE void apply(Row<L> matrix, Row<L> z, Row<L> out) const {
    for (int i = 0; i < n_; ++i) {
      L sum = entry(matrix, i, n_);
      for (int j = 0; j < n_; ++j) sum = fma(entry(matrix, i, j), z[j], sum);
      out[i] = sum;
    }
  }

  // With X = span M, x its diagonal, N the rest, and g >= 1 the largest e^x:
  // e^X <= diag e^x + N_ij (e^x_i + e^x_j) / 2 + g (N^2 + N^3 + ...) / 2, and e^(tX) <= g (I + N + N^2 + ...).
  PAVIOR_INLINE void first_span(L span, Row<L> start, Row<L> during) {
    L largest = growth_[n_] = 1;
    for (int i = 0; i < n_; ++i) {
      const L x = entry(matrix_, i, i) * span;
      growth_[i] = select(x <= 0.5, fma(x * x, fma(max(x, L(0)), L(0.25), L(0.5)), x + 1), L(kNaN));
      largest = max(largest, growth_[i]);
      for (int j = 0; j <= n_; ++j)
        entry(spare_, i, j) = entry(power_, i, j) = i == j ? 0 : entry(matrix_, i, j) * span;
    }
    sum_powers();
    apply(spare_, start, during);
    for (int i = 0; i < n_; ++i) {
      during[i] = (during[i] + start[i]) * largest;
      for (int j = 0; j <= n_; ++j) {
        const L direct = entry(power_, i, j), indirect = entry(spare_, i, j) - direct;
        entry(power_, i, j) = fma(fma(direct, growth_[i] + growth_[j], indirect * largest), L(0.5), L(kNormal));
      }
      entry(power_, i, i) += growth_[i];
      entry(power_, n_, i) = 0;
    }
    entry(power_, n_, n_) = 1;
  }

  /// Replaces N in `spare_` by N + N^2 + ..., as the sum over all paths: each round admits one more component as a
  /// stop.
  PAVIOR_INLINE void sum_powers() {
    for (int k = 0; k < n_; ++k) {
      const L leak = sub_down(L(1), entry(spare_, k, k)), loops = select(leak > 0, L(1) / leak, L(kNaN));
      for (int j = 0; j <= n_; ++j) entry(spare_, k, j) = entry(spare_, k, j) * loops;
      for (int i = 0; i < n_; ++i) {
        const L to_k = entry(spare_, i, k);
        for (int j = 0; i != k && j <= n_; ++j)
          entry(spare_, i, j) = fma(to_k, entry(spare_, k, j), entry(spare_, i, j));
      }
    }
  }

  int n_;
  Row<L> matrix_, power_, spare_, growth_;
};

}  // namespace pavior
