// exp, log and the hyperbolic functions, from the basic operations alone.
#pragma once

#include "kernels/arithmetic/power_series.h"

namespace pavior {

/// k ln 2 + x, with ln 2 in two parts so that cancellation loses nothing.
template <Lanes L>
PAVIOR_INLINE Interval<L> add_ln2(L k, Interval<L> x) {
  const L head = 0x1.62e42fefa39efp-1;
  const auto rest = Interval<L>::between(0x1.abc9e3b39803fp-56, 0x1.abc9e3b398040p-56);
  return Interval<L>{fma(-k, head, x.minus_lo), fma(k, head, x.hi)} + rest * k;
}

// e^x = 2^k e^r with |r| <= 0.35. Beyond +-800 the ends are 0 or infinite and stay so.
template <Lanes L>
PAVIOR_KERNEL Interval<L> exp_at(L x) {
  x = min(max(x, L(-800)), L(800));
  const L k = ceil(fma(x, L(1.4426950408889634), L(-0.5))), half = ceil(k * 0.5);
  const Interval<L> r = add_ln2(-k, Interval<L>::point(x));
  return ((r + (even_excess<false>(r) + odd_excess<false>(r))) + L(1)) * power_of_two(half) * power_of_two(k - half);
}

// For x > 0: x = 2^k m with m in [0.7, 1.42], and log m = 2 atanh((m - 1)/(m + 1)).
template <Lanes L>
PAVIOR_KERNEL Interval<L> log_at(L x) {
  const Mask<L> small = x < 1;
  x = x * select(small, L(0x1p64), L(0x1p-64));
  L k = exponent(x);
  k = select(x * power_of_two(-k) > 1.4142, k + 1, k);
  const auto m = Interval<L>::point(x * power_of_two(-k));
  const Interval<L> u = (m - L(1)) / (m + L(1));
  return add_ln2(k + select(small, L(-64), L(64)), (u + inverse_excess<false>(u)) * L(2));
}

/// e^|x| / 2 + sign e^-|x| / 2.
template <Lanes L>
PAVIOR_INLINE Interval<L> half_sum_of_exponentials(L x, L sign) {
  return (exp_at(abs(x)) + exp_at(-abs(x)) * sign) * L(0.5);
}

template <Lanes L>
PAVIOR_KERNEL Interval<L> sinh_at(L x) {
  const auto r = Interval<L>::point(x);
  const Interval<L> far = half_sum_of_exponentials(x, L(-1));
  return select(abs(x) <= 1, r + odd_excess<false>(r), select(x < 0, -far, far));
}

template <Lanes L>
PAVIOR_KERNEL Interval<L> cosh_at(L x) {
  return select(abs(x) <= 1, even_excess<false>(Interval<L>::point(x)) + L(1), half_sum_of_exponentials(x, L(1)));
}

template <Lanes L>
PAVIOR_KERNEL Interval<L> tanh_at(L x) {
  const auto r = Interval<L>::point(x);
  const Interval<L> near = (r + odd_excess<false>(r)) / (even_excess<false>(r) + L(1));
  const Interval<L> q = exp_at(min(abs(x), L(400)) * -2), far = -(q * L(2) / (q + L(1))) + L(1);
  return select(abs(x) <= 1, near, select(x < 0, -far, far));
}

template <Lanes L>
PAVIOR_INLINE Interval<L> exp(Interval<L> x) {
  return increasing(x, exp_at<L>);
}

template <Lanes L>
PAVIOR_INLINE Interval<L> log(Interval<L> x) {
  return increasing(x, log_at<L>).only_if(x.lo() > 0);
}

/// Holds zero and max(x, 0)^n, for n > 0.
template <Lanes L>
PAVIOR_KERNEL Interval<L> power_from_zero(Interval<L> x, Interval<L> n) {
  const Mask<L> positive = x.hi > 0;
  const L top = exp(n * log(Interval<L>::point(select(positive, x.hi, L(1))))).hi;
  return Interval<L>{0, select(positive, top, L(0))}.only_if(x.is_bounded() & n.is_bounded() & (n.lo() > 0));
}

template <Lanes L>
PAVIOR_INLINE Interval<L> sinh(Interval<L> x) {
  return increasing(x, sinh_at<L>);
}

template <Lanes L>
PAVIOR_INLINE Interval<L> cosh(Interval<L> x) {
  return increasing(Interval<L>::between(x.mignitude(), x.magnitude()), cosh_at<L>);
}

template <Lanes L>
PAVIOR_INLINE Interval<L> tanh(Interval<L> x) {
  return increasing(x, tanh_at<L>);
}

}  // namespace pavior
