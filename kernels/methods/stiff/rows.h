// Small matrices applied to rows of coefficients.
#pragma once

#include "kernels/methods/workspace.h"
#include "kernels/tape/plan.h"

namespace pavior {

/// out = matrix in, where `out` and `in` have rows of `count` numbers.
template <Lanes L>
PAVIOR_KERNEL void mix_rows(Row<L> out, Row<L> matrix, int rows, int columns, Row<L> in, int count) {
  constexpr int kAtOnce = 7;  // sums in registers; it divides the commonest sizes of polynomial
  for (int r = 0; r < rows; ++r) {
    const Row<L> weights = matrix + r * columns, to = out + r * count;
    int m = 0;
    for (; m + kAtOnce <= count; m += kAtOnce) {
      L sums[kAtOnce] = {0, 0, 0, 0, 0, 0, 0};
      for (int c = 0; c < columns; ++c) {
        const L weight = weights[c];
        const Row<L> from = in + (c * count + m);
        for (int j = 0; j < kAtOnce; ++j) sums[j] = fma(weight, from[j], sums[j]);
      }
      for (int j = 0; j < kAtOnce; ++j) to[m + j] = sums[j];
    }
    for (; m < count; ++m) {
      L sum = 0;
      for (int c = 0; c < columns; ++c) sum = fma(weights[c], in[c * count + m], sum);
      to[m] = sum;
    }
  }
}

/// At least the sum of the sizes.
template <Lanes L>
PAVIOR_INLINE L norm_of(Row<L> row, int count) {
  L even = 0, odd = count % 2 == 1 ? abs(row[count - 1]) : L(0);
  for (int m = 0; m + 1 < count; m += 2) {
    even += abs(row[m]);
    odd += abs(row[m + 1]);
  }
  return even + odd;
}

/// At least the sum of |weights_j| sizes_j.
template <Lanes L>
PAVIOR_INLINE L weighted_size(IntervalRow<L> weights, Row<L> sizes, int count) {
  L sum = 0;
  for (int j = 0; j < count; ++j) sum = fma(weights[j].magnitude(), sizes[j], sum);
  return sum;
}

/// The better of two upper bounds, either of which may be NaN.
template <Lanes L>
PAVIOR_INLINE L tighter(L a, L b) {
  return select((b < a) | !is_finite(a), b, a);
}

/// A table of the plan in every lane.
template <Lanes L>
PAVIOR_INLINE void broadcast(const Table<double>& table, Row<L> to) {
  for (int i = 0; i < table.size; ++i) to[i] = table[i];
}

}  // namespace pavior
