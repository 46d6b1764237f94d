// Interval arithmetic in which an infinite end is a bound like any other, for the sieve.
//
// No end is NaN. An interval holds the values that a quantity takes where it is defined, and an operation that is
// defined nowhere gives the whole line. So these intervals prove no solution to exist.
#pragma once

#include "kernels/methods/interval_series.h"

namespace pavior::unbounded {

template <Lanes L>
PAVIOR_INLINE Interval<L> whole() {
  return {kInfinity, kInfinity};
}

/// A compiler may turn `lesser_of(x, zero)` into a minimum, which gives the same sign of zero only for -0.
template <Lanes L>
PAVIOR_INLINE Interval<L> not_negative() {
  return {-0.0, kInfinity};
}

/// An upper bound, of which NaN says nothing.
template <Lanes L>
PAVIOR_INLINE L or_infinite(L bound) {
  return lesser_of(bound, L(kInfinity));
}

template <Lanes L>
PAVIOR_INLINE Interval<L> or_whole(Interval<L> x) {
  return {or_infinite(x.minus_lo), or_infinite(x.hi)};
}

template <Lanes L>
PAVIOR_INLINE Interval<L> meet(Interval<L> a, Interval<L> b) {
  return {lesser_of(a.minus_lo, b.minus_lo), lesser_of(a.hi, b.hi)};
}

template <Lanes L>
PAVIOR_INLINE Mask<L> is_empty(Interval<L> x) {
  return x.width() < 0;
}

/// The members are real, so zero times an infinite end is zero.
template <Lanes L>
PAVIOR_INLINE L times(L a, L b) {
  const L product = a * b;
  return select(product <= L(kInfinity), product, L(0));
}

/// Of two intervals with no negative member. The corners would give the same.
template <Lanes L>
PAVIOR_INLINE Interval<L> nonnegative_product(Interval<L> a, Interval<L> b) {
  return {a.minus_lo * b.lo(), greater_of(a.hi * b.hi, L(0))};
}

template <Lanes L>
PAVIOR_INLINE Interval<L> product(Interval<L> a, Interval<L> b) {
  // Most quantities of a model are not negative.
  if (!any(greater_of(a.minus_lo, b.minus_lo) > 0)) return nonnegative_product(a, b);
  return {greater_of(greater_of(times(a.minus_lo, b.hi), times(a.hi, b.minus_lo)),
                     greater_of(times(a.lo(), b.minus_lo), times(-a.hi, b.hi))),
          greater_of(greater_of(times(a.lo(), b.hi), times(-a.hi, b.minus_lo)),
                     greater_of(times(a.minus_lo, b.minus_lo), times(a.hi, b.hi)))};
}

/// Of the members other than zero.
template <Lanes L>
PAVIOR_INLINE Interval<L> reciprocal(Interval<L> x) {
  const Mask<L> negative = x.hi <= 0;
  const Interval<L> size = select(negative, -x, x);
  const Interval<L> inverse{L(-1) / size.hi, L(1) / abs(size.lo())};
  return select((size.lo() >= 0) & (size.hi > 0), select(negative, -inverse, inverse), whole<L>());
}

/// x times a constant that does not straddle zero. A weight of zero is there to keep x from being undefined.
template <Lanes L>
PAVIOR_INLINE Interval<L> weighted(Interval<L> x, Bounds weight) {
  if (weight.lo < 0) x = -x, weight = {-weight.hi, -weight.lo};
  if (weight.hi == 0) return select(x.is_bounded(), Interval<L>{0, 0}, whole<L>());
  const L least = weight.lo, most = weight.hi;
  return {x.minus_lo * select(x.minus_lo > 0, most, least), x.hi * select(x.hi > 0, most, least)};
}

/// u / (w u + rest), as 1 / (w + rest / u), which names u once. For w > 0, where neither u nor the rest is negative,
/// and they are not both zero throughout.
template <Lanes L>
PAVIOR_INLINE Interval<L> saturation(Interval<L> u, Bounds w, Interval<L> rest) {
  const Interval<L> ratio = meet(product(rest, reciprocal(u)), not_negative<L>());
  const Mask<L> applies = (u.lo() >= 0) & (rest.lo() >= 0) & ((u.hi > 0) | (rest.hi > 0));
  return select(applies, reciprocal(ratio + Interval<L>::from(w)), whole<L>());
}

template <Lanes L>
PAVIOR_KERNEL Interval<L> function(Op op, Interval<L> x) {
  using I = Interval<L>;
  const I finite = meet(x, I{0x1p1000, 0x1p1000});
  const auto beyond = [&](I inside) {  // of an increasing function, where x reaches further than `finite`
    return or_whole(I{select(x.minus_lo <= finite.minus_lo, inside.minus_lo, L(kInfinity)),
                      select(x.hi <= finite.hi, inside.hi, L(kInfinity))});
  };
  switch (op) {
    case Op::kExp: return {greater_of(exp_at(x.lo()).minus_lo, L(-0x1p1000)), or_infinite(exp_at(x.hi).hi)};
    case Op::kSqrt: {
      const I root = sqrt(meet(I{x.minus_lo, lesser_of(x.hi, L(0x1p1000))}, not_negative<L>()));
      return select(x.hi >= 0, meet(beyond(root), not_negative<L>()), whole<L>());
    }
    case Op::kLog: {
      const I ends{log_at(select(x.lo() > 0, x.lo(), L(1))).minus_lo, log_at(select(x.hi > 0, finite.hi, L(1))).hi};
      return select(x.hi > 0, beyond(I{select(x.lo() > 0, ends.minus_lo, L(kInfinity)), ends.hi}), whole<L>());
    }
    case Op::kTanh: return meet(beyond(elementary(op, finite)), I{1, 1});
    case Op::kAtan: return meet(beyond(elementary(op, finite)), I{1.5708, 1.5708});
    case Op::kSin:
    case Op::kCos: return meet(or_whole(elementary(op, x).only_if(x.is_bounded())), I{1, 1});
    default: return or_whole(elementary(op, x).only_if(x.is_bounded()));
  }
}

}  // namespace pavior::unbounded
