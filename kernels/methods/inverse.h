// Approximate inverses of small matrices. They only precondition: no proof rests on their accuracy.
#pragma once

#include "kernels/methods/workspace.h"

namespace pavior {

template <Lanes L>
PAVIOR_INLINE void swap_where(Mask<L> where, L& a, L& b) {
  const L first = a;
  a = select(where, b, a);
  b = select(where, first, b);
}

template <Lanes L>
PAVIOR_INLINE void set_identity(Row<L> matrix, int n) {
  fill(matrix, n * n, L(0));
  for (int i = 0; i < n; ++i) matrix[i * n + i] = 1;
}

/// Gauss-Jordan elimination with partial pivoting, which destroys `matrix`.
template <Lanes L>
PAVIOR_KERNEL void invert(Row<L> matrix, int n, Row<L> inverse) {
  set_identity<L>(inverse, n);
  for (int j = 0; j < n; ++j) {
    for (int i = j + 1; i < n; ++i) {
      const Mask<L> larger = abs(matrix[i * n + j]) > abs(matrix[j * n + j]);
      if (!any(larger)) continue;
      for (int k = j; k < n; ++k) swap_where(larger, matrix[i * n + k], matrix[j * n + k]);
      for (int k = 0; k < n; ++k) swap_where(larger, inverse[i * n + k], inverse[j * n + k]);
    }
    // The matrix's columns up to j are not read again.
    const Row<L> pivot_row = matrix + j * n, of_inverse = inverse + j * n;
    const L scale = L(1) / pivot_row[j];
    for (int k = j + 1; k < n; ++k) pivot_row[k] = pivot_row[k] * scale;
    for (int k = 0; k < n; ++k) of_inverse[k] = of_inverse[k] * scale;
    for (int i = 0; i < n; ++i) {
      if (i == j) continue;
      const L factor = -matrix[i * n + j];
      add_multiple<L>(matrix + (i * n + j + 1), factor, pivot_row + (j + 1), n - j - 1);
      add_multiple<L>(inverse + i * n, factor, of_inverse, n);
    }
  }
}

}  // namespace pavior
