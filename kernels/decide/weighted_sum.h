// The proof behind each contraction: a weighted sum of the measurements' models.
#pragma once

#include "kernels/arithmetic/interval.h"

namespace pavior {

/// Upper bounds over the box.
template <Lanes L>
struct WeightedSum {
  L alone, with_objective;
};

// For a vector that meets them, w_j (P_j(s) - its bound) <= |w_j| r_j. So 0 <= the sum of w_j (bound_j - P_j(s)) +
// |w_j| r_j =: G(s), and any objective is at most itself plus G(s).
//
/// `terms` has a `count()`, and for each a `weight`, the `bound` that its sign picks, and a `coefficient` of each
/// monomial, with the remainder at `size`. `objective(m)` is the coefficient of monomial m, from 1 on.
template <Lanes L, class Terms, class IsEven, class Objective>
PAVIOR_INLINE WeightedSum<L> weighted_sum(const Terms& terms, int size, IsEven is_even, Objective objective) {
  using I = Interval<L>;
  L constant = 0;
  for (int k = 0; k < terms.count(); ++k) {
    const I slack = I::point(terms.bound(k)) - terms.coefficient(k, 0);
    constant = fma(abs(terms.weight(k)), terms.coefficient(k, size), constant + (slack * terms.weight(k)).hi);
  }
  WeightedSum<L> sum{constant, constant};
  for (int m = 1; m < size; ++m) {
    I c{0, 0};
    for (int k = 0; k < terms.count(); ++k) {
      const L w = terms.weight(k), p = terms.coefficient(k, m);
      c = {fma(w, p, c.minus_lo), fma(-w, p, c.hi)};
    }
    const bool never_negative = is_even(m);
    const auto most = [&](I term) { return never_negative ? max(term.hi, L(0)) : term.magnitude(); };
    sum.alone += most(c);
    sum.with_objective += most(c + L(objective(m)));
  }
  return sum;
}

}  // namespace pavior
