// The power series behind the elementary functions, summed in interval arithmetic with their tails.
#pragma once

#include "kernels/arithmetic/interval.h"

namespace pavior {

/// Enclosures of N positive, decreasing coefficients. The last one stands for the whole tail: where each term is at
/// most half the one before, a tail of either sign pattern lies within [1/2, 2] times its first term.
template <int N>
struct SeriesCoefficients {
  double minus_lo[N]{};
  double hi[N]{};

  /// `denominator(k)` is an integer that a double holds exactly, so one ulp each way covers the division.
  template <class Denominator>
  consteval explicit SeriesCoefficients(Denominator denominator) {
    for (int k = 0; k < N; ++k) {
      const double c = 1 / denominator(k), tail = k == N - 1 ? 2 : 1;
      minus_lo[k] = -c * (1 - kUlp) / tail;
      hi[k] = c * (1 + kUlp) * tail;
    }
  }
};

/// The sum of c_k z^k, or of c_k (-z)^k, for z >= 0. Every partial result of Horner's rule is positive.
template <bool Alternating, Lanes L, int N>
PAVIOR_INLINE Interval<L> sum_series(const SeriesCoefficients<N>& c, Interval<L> z) {
  Interval<L> sum{c.minus_lo[N - 1], c.hi[N - 1]};
  for (int k = N - 2; k >= 0; --k) {
    sum = Alternating ? Interval<L>{fma(sum.hi, z.hi, c.minus_lo[k]), fma(sum.minus_lo, z.lo(), c.hi[k])}
                      : Interval<L>{fma(sum.minus_lo, z.lo(), c.minus_lo[k]), fma(sum.hi, z.hi, c.hi[k])};
  }
  return sum;
}

template <int First>
struct EveryOtherFactorial {
  constexpr double operator()(int k) const {
    double product = 1;
    for (int i = 2; i <= 2 * k + First; ++i) product *= i;
    return product;
  }
};

struct OddFromThree {
  constexpr double operator()(int k) const { return 2 * k + 3; }
};

/// cosh r - 1, or 1 - cos r, for |r| <= 1.
template <bool Circular, Lanes L>
PAVIOR_INLINE Interval<L> even_excess(Interval<L> r) {
  constexpr SeriesCoefficients<10> kCoefficients{EveryOtherFactorial<2>{}};
  const Interval<L> z = square(r);
  return scaled(sum_series<Circular>(kCoefficients, z), z);
}

/// sinh r - r, or r - sin r, for |r| <= 1.
template <bool Circular, Lanes L>
PAVIOR_INLINE Interval<L> odd_excess(Interval<L> r) {
  constexpr SeriesCoefficients<10> kCoefficients{EveryOtherFactorial<3>{}};
  const Interval<L> z = square(r);
  return scaled(r, scaled(sum_series<Circular>(kCoefficients, z), z));
}

/// atanh r - r, or r - atan r, for |r| <= 0.42.
template <bool Circular, Lanes L>
PAVIOR_INLINE Interval<L> inverse_excess(Interval<L> r) {
  constexpr SeriesCoefficients<22> kCoefficients{OddFromThree{}};
  const Interval<L> z = square(r);
  return scaled(r, scaled(sum_series<Circular>(kCoefficients, z), z));
}

/// The range over x of an increasing function, given its enclosures at points.
template <Lanes L, class AtPoint>
PAVIOR_INLINE Interval<L> increasing(Interval<L> x, AtPoint at) {
  const Interval<L> upper = at(x.hi);
  const Interval<L> lower = any(x.lo() < x.hi) ? at(x.lo()) : upper;
  return Interval<L>{select(x.lo() < x.hi, lower, upper).minus_lo, upper.hi}.only_if(x.is_bounded());
}

}  // namespace pavior
