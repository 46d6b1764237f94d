// sin, cos, tan and atan, from the basic operations alone.
#pragma once

#include "kernels/arithmetic/power_series.h"

namespace pavior {

/// Beyond this size an argument is not reduced: sin and cos give [-1, 1].
constexpr double kLargestAngle = 0x1p48;

/// k pi/2 + x, with pi/2 in three parts.
template <Lanes L>
PAVIOR_INLINE Interval<L> add_quarter_turns(L k, Interval<L> x) {
  const L head = 0x1.921fb54442d18p+0, next = 0x1.1a62633145c07p-54;
  const auto rest = Interval<L>::between(-0x1.f1976b7ed8fbcp-110, -0x1.f1976b7ed8fbbp-110);
  return Interval<L>{fma(-k, next, fma(-k, head, x.minus_lo)), fma(k, next, fma(k, head, x.hi))} + rest * k;
}

/// A point x = turns pi/2 + rest on the circle, with |rest| < 1.
template <Lanes L>
struct Angle {
  L turns;
  Interval<L> rest, sin, cos;
};

template <Lanes L>
PAVIOR_INLINE L modulo(L k, double period, double reciprocal) {
  return fma(floor(k * reciprocal), L(-period), k);
}

/// For |x| <= kLargestAngle.
template <Lanes L>
PAVIOR_KERNEL Angle<L> angle_at(L x) {
  const L turns = ceil(fma(x, L(0.6366197723675814), L(-0.5)));
  const Interval<L> r = add_quarter_turns(-turns, Interval<L>::point(x));
  const Interval<L> s = r - odd_excess<true>(r), c = -even_excess<true>(r) + L(1);
  const Mask<L> odd = modulo(turns, 2, 0.5) > 0, opposite = modulo(turns, 4, 0.25) > 1;
  const Interval<L> sin = select(odd, c, s), cos = select(odd, -s, c);
  return {turns, r, select(opposite, -sin, sin), select(opposite, -cos, cos)};
}

/// The two ends of an interval on the circle.
template <Lanes L>
struct Arc {
  Angle<L> from, to;
  Mask<L> reduced;

  PAVIOR_INLINE explicit Arc(Interval<L> x)
      : from(angle_at(x.lo())), to(angle_at(x.hi)), reduced(x.magnitude() <= kLargestAngle) {}

  /// Whether the arc may hold k pi/2 for a k that is `residue` modulo 4.
  PAVIOR_INLINE Mask<L> may_hold(double residue) const {
    const L first = select(from.rest.lo() > 0, from.turns + 1, from.turns);
    const L last = select(to.rest.hi < 0, to.turns - 1, to.turns);
    return (!reduced) | (first + modulo(L(residue) - first, 4, 0.25) <= last);
  }

  /// Between its extremes a sinusoid is monotone.
  PAVIOR_INLINE Interval<L> sinusoid(Interval<L> ends, double trough, double crest) const {
    return {select(may_hold(trough), L(1), ends.minus_lo), select(may_hold(crest), L(1), ends.hi)};
  }
};

template <Lanes L>
PAVIOR_KERNEL Interval<L> sin(Interval<L> x) {
  const Arc<L> arc(x);
  return arc.sinusoid(hull(arc.from.sin, arc.to.sin), 3, 1).only_if(x.is_bounded());
}

template <Lanes L>
PAVIOR_KERNEL Interval<L> cos(Interval<L> x) {
  const Arc<L> arc(x);
  return arc.sinusoid(hull(arc.from.cos, arc.to.cos), 2, 0).only_if(x.is_bounded());
}

template <Lanes L>
PAVIOR_KERNEL Interval<L> tan(Interval<L> x) {
  const Arc<L> arc(x);
  return hull(arc.from.sin / arc.from.cos, arc.to.sin / arc.to.cos).only_if(!(arc.may_hold(1) | arc.may_hold(3)));
}

// atan a = pi/4 + atan((a - 1)/(a + 1)) = pi/2 + atan(-1/a): one of the three arguments is within 0.42 of zero.
template <Lanes L>
PAVIOR_KERNEL Interval<L> atan_at(L x) {
  const auto a = Interval<L>::point(abs(x)), one = Interval<L>::point(1);
  const Mask<L> small = a.hi <= 0.4143, large = a.hi >= 2.4142;
  const Interval<L> r = select(small, a, select(large, -one, a - one) / select(large, a, a + one));
  const Interval<L> y =
      add_quarter_turns(select(small, L(0), select(large, L(1), L(0.5))), r - inverse_excess<true>(r));
  return select(x < 0, -y, y);
}

template <Lanes L>
PAVIOR_INLINE Interval<L> atan(Interval<L> x) {
  return increasing(x, atan_at<L>);
}

}  // namespace pavior
