// The order of a polynomial's coefficients: by degree, and within a degree with the first variable's power falling.
#pragma once

#include "kernels/platform.h"

namespace pavior {

/// How many monomials have at most this degree.
PAVIOR_INLINE constexpr int monomial_count(int variables, int degree) {
  long count = 1;
  for (int q = 1; q <= degree; ++q) count = count * (variables + q) / q;
  return degree < 0 ? 0 : static_cast<int>(count);
}

/// The place of the monomial with these powers.
PAVIOR_INLINE constexpr int monomial_index(const int* powers, int variables) {
  int index = 0, degree = 0;
  for (int v = variables - 1; v >= 0; --v) {
    degree += powers[v];
    index += monomial_count(variables - v, degree - 1);
  }
  return index;
}

/// The inverse of `monomial_index`.
PAVIOR_INLINE constexpr void monomial_powers(int index, int variables, int* powers) {
  for (int v = 0; v < variables; ++v) {
    int degree = 0;
    while (monomial_count(variables - v, degree) <= index) ++degree;
    index -= monomial_count(variables - v, degree - 1);
    powers[v] = degree;
    if (v > 0) powers[v - 1] -= degree;
  }
}

/// Such a monomial is never negative.
constexpr bool all_even(const int* powers, int variables) {
  for (int v = 0; v < variables; ++v) {
    if (powers[v] % 2 != 0) return false;
  }
  return true;
}

}  // namespace pavior
