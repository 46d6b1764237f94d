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
  for (int i = 0; i < n * n; ++i) matrix[i] = i % (n + 1) == 0 ? 1 : 0;
}

/// Gauss-Jordan elimination with partial pivoting, which destroys `matrix`.
template <Lanes L>
PAVIOR_KERNEL void invert(Row<L> matrix, int n, Row<L> inverse) {
  set_identity<L>(inverse, n);
  for (int j = 0; j < n; ++j) {
    for (int i = j + 1; i < n; ++i) {
      const Mask<L> larger = abs(matrix[i * n + j]) > abs(matrix[j * n + j]);
      for (int k = 0; k < n; ++k) {
        swap_where(larger, matrix[i * n + k], matrix[j * n + k]);
        swap_where(larger, inverse[i * n + k], inverse[j * n + k]);
      }
    }
    const L scale = L(1) / matrix[j * n + j];
    for (int k = 0; k < n; ++k) {
      matrix[j * n + k] = matrix[j * n + k] * scale;
      inverse[j * n + k] = inverse[j * n + k] * scale;
    }
    for (int i = 0; i < n; ++i) {
      const L factor = -matrix[i * n + j];
      for (int k = 0; i != j && k < n; ++k) {
        matrix[i * n + k] = fma(factor, matrix[j * n + k], matrix[i * n + k]);
        inverse[i * n + k] = fma(factor, inverse[j * n + k], inverse[i * n + k]);
      }
    }
  }
}

}  // namespace pavior
