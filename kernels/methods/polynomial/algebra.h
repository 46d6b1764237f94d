// Truncated arithmetic on polynomials in time and the variables. It proves nothing: remainders.h bounds what it drops.
#pragma once

#include "kernels/methods/polynomial/unrolled.h"
#include "kernels/tape/plan.h"

namespace pavior {

/// The polynomial sum of c[k stride + m] tau^k s^m.
template <Lanes L>
struct Series {
  Row<L> c;
  int orders, degree, size, stride;
  const int* support;
  int supports;

  PAVIOR_INLINE Row<L> operator[](int k) const { return c + k * stride; }
  /// Another polynomial of this shape.
  PAVIOR_INLINE Series at(Row<L> place) const { return {place, orders, degree, size, size, support, supports}; }
};

template <Lanes L>
class Algebra {
 public:
  PAVIOR_INLINE explicit Algebra(const Basis& basis) : basis_(basis) {
#ifndef __CUDA_ARCH__
    if constexpr (L::kStride == 1) unrolled_ = unrolled_loops<L>(basis.variables, basis.degree);
#endif
  }

  /// out (+)= the sum of a_l b_(k-l) over l in [from, to], without the monomials above the basis's degree.
  PAVIOR_INLINE void convolve(Row<L> out, int size, const Series<L>& a, const Series<L>& b, int k, int from, int to,
                              bool add = false) const {
    from = most(from, k - b.orders + 1);
    to = least(to, a.orders - 1);
    if (is_unrolled(b.size) && from <= to) {
      if (a.supports == basis_.size) return unrolled_.product(out, a[from], b[k - from], to - from + 1, add);
      if (a.degree <= 2 && from == to && !add)
        return unrolled_.sparse_product(out, a[from], a.support, a.supports, b[k - from]);
    }
    if (!add) {
      const int written = from <= to ? b.size : 0;
      if (from <= to) multiply(out, a[from][0], b[k - from], b.size);
      fill(out + written, size - written, L(0));
    }
    for (int l = from; l <= to; ++l) {
      for (int n = l == from && !add ? 1 : 0; n < a.supports; ++n) {
        scatter(out, a.support[n], a[l][a.support[n]], b[k - l], 0, b.size);
      }
    }
  }

  /// out = the sum of a_l a_(k-l) over l in [from, k - from].
  PAVIOR_INLINE void square(Row<L> out, int size, const Series<L>& a, int k, int from) const {
    convolve(out, size, a, a, k, from, (k + 1) / 2 - 1);
    multiply(out, L(2), out, size);
    if (k % 2 == 0) convolve(out, size, a, a, k, k / 2, k / 2, true);
  }

  /// Replaces x by the w with w b_0 = x.
  PAVIOR_KERNEL void divide(Row<L> x, int size, const Series<L>& b) const {
    const L reciprocal = L(1) / b.c[0];
    for (int i = 0; i < size; ++i) {
      x[i] = x[i] * reciprocal;
      scatter(x, i, -x[i], b.c, 1, b.size);
    }
  }

  /// out += factor s^i times the monomials [from, to) of b.
  PAVIOR_INLINE void scatter(Row<L> out, int i, L factor, Row<L> b, int from, int to) const {
    const int* product = &basis_.products[basis_.first_product[i]];
    to = least(to, basis_.end_of_degree[basis_.degree - basis_.degree_of[i]]);
    for (int j = from; j < to; ++j) out[product[j]] = fma(factor, b[j], out[product[j]]);
  }

  /// out += factor times the products of w_i with w_1 ... w_i that occur in w^2.
  PAVIOR_INLINE void scatter_square(Row<L> out, int i, L factor, Row<L> w) const {
    scatter(out, i, factor * 2 * w[i], w, 1, i);
    scatter(out, i, factor * w[i], w, i, i + 1);
  }

  static PAVIOR_INLINE void multiply(Row<L> out, L factor, Row<L> b, int size) {
    for (int j = 0; j < size; ++j) out[j] = fma(factor, b[j], L(0));
  }

  /// out = the weighted sum of polynomials of this size.
  PAVIOR_INLINE void sum(Row<L> out, int size, const WeightedRow<L>* terms, int count) const {
    if (is_unrolled(size)) return unrolled_.sum(out, terms, count);
    for (int m = 0; m < size; ++m) {
      L sum = 0;
      for (int n = 0; n < count; ++n) sum = fma(L(terms[n].weight), terms[n].row[m], sum);
      out[m] = sum;
    }
  }

  /// norms[q - 1] = the sum of the sizes of the coefficients of degree q, for q from 1 to `degree`.
  PAVIOR_INLINE void norms(L* norms, Row<L> c, int degree) const {
    const int* ends = basis_.end_of_degree.begin();
    if (is_unrolled(ends[degree])) return unrolled_.norms(norms, c);
    for (int q = 0; q < degree; ++q) {
      norms[q] = abs(c[ends[q]]);
      for (int m = ends[q] + 1; m < ends[q + 1]; ++m) norms[q] += abs(c[m]);
    }
  }

  PAVIOR_INLINE L degree_of(int monomial) const { return basis_.degree_of[monomial]; }

 private:
  PAVIOR_INLINE bool is_unrolled(int size) const {
    return L::kStride == 1 && unrolled_.sum != nullptr && size == basis_.size;
  }

  const Basis& basis_;
  UnrolledLoops<L> unrolled_;
};

}  // namespace pavior
