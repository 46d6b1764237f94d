// Sums of the sizes of a polynomial's coefficients. They bound it and its parts, as |s| <= 1 and tau lies in [0, 1].
#pragma once

#include "kernels/methods/polynomial/algebra.h"

namespace pavior {

/// A bound on an error, with an estimate of the part that comes from truncation in time.
template <Lanes L>
struct Error {
  L bound, in_time;

  friend PAVIOR_INLINE Error operator+(Error a, Error b) { return {a.bound + b.bound, a.in_time + b.in_time}; }
  friend PAVIOR_INLINE Error operator+(Error a, L b) { return {a.bound + b, a.in_time}; }
  friend PAVIOR_INLINE Error operator*(Error a, L b) { return {a.bound * b, a.in_time * b}; }
};

/// A node's table: its norms, and its remainder.
template <Lanes L>
struct Norms {
  Row<L> table;
  int orders, degree;

  PAVIOR_INLINE L& total() const { return table[0]; }
  PAVIOR_INLINE L& variation() const { return table[1]; }  ///< without the constant term
  PAVIOR_INLINE Error<L> remainder() const { return {table[2], table[3]}; }
  PAVIOR_INLINE void set_remainder(Error<L> e) const {
    table[2] = e.bound;
    table[3] = e.in_time;
  }
  PAVIOR_INLINE L& of_degree(int q) const { return table[4 + q]; }
  PAVIOR_INLINE L& of_order(int k) const { return table[5 + degree + k]; }

  /// Counts the coefficients of order k, which follows order k - 1.
  PAVIOR_INLINE void add_order(int k, Row<L> c, const Algebra<L>& algebra) const {
    L parts[kMostDegree], sum = 0;
    algebra.norms(parts, c, degree);
    for (int q = 1; q <= degree; ++q) {
      of_degree(q) = k == 0 ? parts[q - 1] : of_degree(q) + parts[q - 1];
      sum += parts[q - 1];
    }
    const L constant = abs(c[0]), order = sum + constant;
    of_order(k) = order;
    of_degree(0) = k == 0 ? constant : of_degree(0) + constant;
    variation() = k == 0 ? sum : variation() + order;
    total() = k == 0 ? order : total() + order;
  }

  PAVIOR_KERNEL void measure(const Series<L>& p, const Algebra<L>& algebra) const {
    for (int k = 0; k < orders; ++k) add_order(k, p[k], algebra);
  }
};

// |uv - trunc(uv)| <= the sum of |u_i| |v_j| over the dropped pairs of orders, plus that over the dropped pairs of
// degrees.
template <Lanes L>
PAVIOR_INLINE Error<L> truncation(const Norms<L>& u, const Norms<L>& v, int kept_orders, int kept_degree) {
  L in_time = 0, in_s = 0, tail = 0;
  for (int l = kept_orders - v.orders + 1; l < u.orders; ++l) {
    tail += v.of_order(kept_orders - l);
    in_time = fma(u.of_order(l), tail, in_time);
  }
  tail = 0;
  for (int q = kept_degree - v.degree + 1; q <= u.degree; ++q) {
    tail += v.of_degree(kept_degree - q + 1);
    in_s = fma(u.of_degree(q), tail, in_s);
  }
  return {in_time + in_s, in_time};
}

}  // namespace pavior
