// The inner loops for the common sizes of polynomial, unrolled with their sums in registers. Each adds in the same
// order as its general form, so the choice changes no bit.
#pragma once

#include "kernels/methods/workspace.h"

namespace pavior {

template <Lanes L>
struct WeightedRow {
  Row<L> row;
  double weight;
};

/// Null where there is none.
template <Lanes L>
struct UnrolledLoops {
  /// out (+)= the sum over l < count of a[l] b[-l], where a and b point to whole polynomials.
  void (*product)(Row<L> out, Row<L> a, Row<L> b, int count, bool add) = nullptr;
  /// out = a b, where a has only the listed monomials.
  void (*sparse_product)(Row<L> out, Row<L> a, const int* support, int supports, Row<L> b) = nullptr;
  /// out = the weighted sum of whole polynomials.
  void (*sum)(Row<L> out, const WeightedRow<L>* terms, int count) = nullptr;
  /// norms[q - 1] = the sum of the sizes of the coefficients of degree q.
  void (*norms)(L* norms, Row<L> c) = nullptr;
};

/// Only the host has them: a device has too few registers.
template <Lanes L>
UnrolledLoops<L> unrolled_loops(int variables, int degree);

}  // namespace pavior
