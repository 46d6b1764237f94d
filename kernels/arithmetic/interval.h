// Intervals with outward rounding.
#pragma once

#include "kernels/arithmetic/lanes.h"

namespace pavior {

/// Always encloses. The lower end is stored negated, so that both ends round up. An end that is NaN or infinite says
/// nothing, and spoils what is computed from it. An operation that is undefined on part of its operand gives `unknown`.
template <Lanes L>
struct Interval {
  L minus_lo;
  L hi;

  static PAVIOR_INLINE Interval point(L x) { return {-x, x}; }
  static PAVIOR_INLINE Interval between(L lo, L hi) { return {-lo, hi}; }
  static PAVIOR_INLINE Interval from(Bounds b) { return between(b.lo, b.hi); }
  static PAVIOR_INLINE Interval around(L centre, L radius) { return {radius - centre, centre + radius}; }
  static PAVIOR_INLINE Interval unknown() { return {kNaN, kNaN}; }

  PAVIOR_INLINE L lo() const { return -minus_lo; }
  PAVIOR_INLINE L width() const { return hi + minus_lo; }
  /// An estimate: any number near the middle.
  PAVIOR_INLINE L mid() const { return fma(hi, L(0.5), minus_lo * -0.5); }
  /// At least |x - centre| for every member x.
  PAVIOR_INLINE L radius_about(L centre) const { return max(hi - centre, minus_lo + centre); }
  /// At least |x| for every member.
  PAVIOR_INLINE L magnitude() const { return max(minus_lo, hi); }
  /// At most |x| for every member.
  PAVIOR_INLINE L mignitude() const { return max(-min(minus_lo, hi), L(0)); }
  PAVIOR_INLINE Mask<L> is_bounded() const { return is_finite(minus_lo) & is_finite(hi); }
  PAVIOR_INLINE Mask<L> is_inside(Interval outer) const { return (minus_lo < outer.minus_lo) & (hi < outer.hi); }
  PAVIOR_INLINE Interval widened(L by) const { return {minus_lo + by, hi + by}; }
  PAVIOR_INLINE Interval only_if(Mask<L> defined) const { return select(defined, *this, unknown()); }

  friend PAVIOR_INLINE Interval select(Mask<L> m, Interval a, Interval b) {
    return {select(m, a.minus_lo, b.minus_lo), select(m, a.hi, b.hi)};
  }
  friend PAVIOR_INLINE Interval hull(Interval a, Interval b) { return {max(a.minus_lo, b.minus_lo), max(a.hi, b.hi)}; }
  /// Of two enclosures of one quantity.
  friend PAVIOR_INLINE Interval intersection(Interval a, Interval b) {
    return {min(a.minus_lo, b.minus_lo), min(a.hi, b.hi)};
  }

  friend PAVIOR_INLINE Interval operator-(Interval a) { return {a.hi, a.minus_lo}; }
  friend PAVIOR_INLINE Interval operator+(Interval a, Interval b) { return {a.minus_lo + b.minus_lo, a.hi + b.hi}; }
  friend PAVIOR_INLINE Interval operator-(Interval a, Interval b) { return a + -b; }
  friend PAVIOR_INLINE Interval operator+(Interval a, L b) { return a + point(b); }
  friend PAVIOR_INLINE Interval operator-(Interval a, L b) { return a - point(b); }
  PAVIOR_INLINE void operator+=(Interval b) { *this = *this + b; }

  // The extremes of a product are at the corners. `spoiled` is 0, or NaN if an end is not finite.
  friend PAVIOR_INLINE Interval operator*(Interval a, Interval b) {
    const L spoiled = fma(a.minus_lo, L(0), fma(a.hi, L(0), fma(b.minus_lo, L(0), b.hi * 0)));
    const L lo = a.lo(), minus_hi = -a.hi;
    return {greater_of(greater_of(a.minus_lo * b.hi, a.hi * b.minus_lo),
                       greater_of(lo * b.minus_lo, fma(minus_hi, b.hi, spoiled))),
            greater_of(greater_of(lo * b.hi, minus_hi * b.minus_lo),
                       greater_of(a.minus_lo * b.minus_lo, fma(a.hi, b.hi, spoiled)))};
  }
  friend PAVIOR_INLINE Interval operator*(Interval a, L b) {
    const Interval turned = select(b < 0, -a, a);
    return {turned.minus_lo * abs(b), turned.hi * abs(b)};
  }

  friend PAVIOR_INLINE Interval operator/(Interval a, Interval b) {
    const Mask<L> negative = b.hi < 0;
    const Interval n = select(negative, -a, a), d = select(negative, -b, b);
    const Interval q{n.minus_lo / select(n.minus_lo > 0, d.lo(), d.hi), n.hi / select(n.hi > 0, d.lo(), d.hi)};
    return q.only_if((d.lo() > 0) & a.is_bounded() & b.is_bounded());
  }

  friend PAVIOR_INLINE Interval square(Interval a) {
    const L least = a.mignitude(), most = a.magnitude();
    return {(-least) * least, most * most};
  }

  // The root rounded up is exact if its square, rounded up, does not exceed the operand; else its predecessor is below.
  friend PAVIOR_INLINE Interval sqrt(Interval a) {
    const L root = sqrt(a.lo());
    const L minus_below = select(root * root <= a.lo(), -root, fma(root, L(0x1p-53), -root));
    return Interval{minus_below, sqrt(a.hi)}.only_if((a.lo() >= 0) & a.is_bounded());
  }
};

/// sum + x c, for 0 <= c.lo. Both operands of each `greater_of` share any NaN of x.
template <Lanes L>
PAVIOR_INLINE Interval<L> add_scaled(Interval<L> sum, Interval<L> x, L c_lo, L c_hi) {
  return {greater_of(fma(x.minus_lo, c_lo, sum.minus_lo), fma(x.minus_lo, c_hi, sum.minus_lo)),
          greater_of(fma(x.hi, c_lo, sum.hi), fma(x.hi, c_hi, sum.hi))};
}

/// x c, for a bounded c >= 0.
template <Lanes L>
PAVIOR_INLINE Interval<L> scaled(Interval<L> x, Interval<L> c) {
  return add_scaled(Interval<L>{0, 0}, x, c.lo(), c.hi);
}

/// x / k, for k > 0.
template <Lanes L>
PAVIOR_INLINE Interval<L> divided(Interval<L> x, int k) {
  return {x.minus_lo / L(k), x.hi / L(k)};
}

}  // namespace pavior
