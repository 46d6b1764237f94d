// One face of the sieve's box during one step. It is measured outward, and tau runs from 0 to 1.
#pragma once

#include "kernels/methods/sieve/unbounded.h"

namespace pavior {

/// Face 2i is the lower one of variable i, and face 2i + 1 the upper.
template <Lanes L, int Stride>
PAVIOR_INLINE L& face_in(StridedRow<Interval<L>, Stride> box, int f) {
  return f % 2 == 1 ? box[f / 2].hi : box[f / 2].minus_lo;
}

/// Straight in tau.
template <Lanes L>
struct Line {
  L from, to;

  friend PAVIOR_INLINE Line select(Mask<L> m, Line a, Line b) {
    return {select(m, a.from, b.from), select(m, a.to, b.to)};
  }
};

/// Where the face is expected. No solution may pass `outer`; nothing is known of the rate of one below `inner`.
template <Lanes L>
struct Path {
  Line<L> inner, outer;

  friend PAVIOR_INLINE Path select(Mask<L> m, Path a, Path b) {
    return {select(m, a.inner, b.inner), select(m, a.outer, b.outer)};
  }
  PAVIOR_INLINE Mask<L> is_bounded() const {
    return is_finite(inner.from) & is_finite(inner.to) & is_finite(outer.from) & is_finite(outer.to);
  }
};

/// On the path, y' <= inflow + slope y.
template <Lanes L>
struct Rate {
  Line<L> inflow;
  L slope;

  friend PAVIOR_INLINE Rate select(Mask<L> m, Rate a, Rate b) {
    return {select(m, a.inflow, b.inflow), select(m, a.slope, b.slope)};
  }

  /// An affine function lies below any line that is above it at both edges of a path. With the lesser of the two
  /// slopes, nothing is lost on the outer edge.
  static PAVIOR_INLINE Rate above(Path<L> path, Line<L> at_inner, Line<L> at_outer) {
    const auto steepness = [](L inner, L outer, L first, L last) {
      const L rise = last - first, slope = rise / (outer - inner);
      return select(is_finite(slope) & (abs(rise) > abs(first) * 0x1p-40), slope, L(kInfinity));
    };
    const L least = lesser_of(steepness(path.inner.from, path.outer.from, at_inner.from, at_outer.from),
                              steepness(path.inner.to, path.outer.to, at_inner.to, at_outer.to));
    const L slope = select(is_finite(least), least, L(0));
    return {{greater_of(fma(-slope, path.inner.from, at_inner.from), fma(-slope, path.outer.from, at_outer.from)),
             greater_of(fma(-slope, path.inner.to, at_inner.to), fma(-slope, path.outer.to, at_outer.to))},
            slope};
  }

  /// An estimate of y after the time h.
  PAVIOR_INLINE L estimate(L start, L h) const {
    const L w = lesser_of(abs(slope) * h, L(0x1p60));
    const L second = fma(fma(fma(w, L(0.0115), L(0.04)), w, L(0.1667)), w, L(0.5));
    const L mean = fma(second, w, L(1)), growth = fma(w, mean, L(1)), change = (inflow.to - inflow.from) * second;
    return unbounded::or_infinite(select(slope > 0, fma(start, growth, fma(inflow.from, mean, change) * h),
                                         fma(fma(inflow.to, mean, -change), h, start) / growth));
  }
};

/// Encloses (e^w - 1)/w, for w >= 0. At w/8 <= 1 the terms from the cubic one on sum to between 1/24 and 0.0517 times
/// its power, and three doublings follow.
template <Lanes L>
PAVIOR_INLINE Interval<L> mean_growth(Interval<L> w) {
  L least = mul_down(lesser_of(w.lo(), L(0x1p20)), L(0.125)), most = w.hi * 0.125;
  const Mask<L> in_reach = most <= 1;
  L minus_lo = fma(fma(fma(least, L(-0.0416666), L(-0.1666666)), least, L(-0.5)), least, L(-1));
  L hi = fma(fma(fma(most, L(0.0517), L(0.1666667)), most, L(0.5)), most, L(1));
  least = mul_down(least, L(0.5)), most = most * 0.5;
  for (int doubling = 0; doubling < 3; ++doubling, least += least, most += most) {
    minus_lo = minus_lo * -fma(least, minus_lo, L(-1));
    hi = hi * fma(most, hi, L(1));
  }
  return {minus_lo, select(in_reach, hi, L(kInfinity))};
}

/// What a rate proves of the solutions that start at or below `start`, which is not below the path.
template <Lanes L>
class FaceFlow {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE FaceFlow(L start, Rate<L> rate, Path<L> path, I h)
      : start_(start),
        rate_(rate),
        path_(path),
        h_(h),
        w_(h * abs(rate.slope)),
        mean_(mean_growth(w_)),
        grows_(rate.slope > 0),
        lag_(gain(-rate.inflow.from, -path.inner.from, path.inner.to - path.inner.from)) {}

  /// A bound at the end of the step. A solution may also sink below the path, and come back to it later.
  PAVIOR_INLINE L end() const {
    const L own = flow(), growth = select(grows_, mean_.hi, L(1));
    const L lead = greater_of(L(0), gain(rate_.inflow.to, path_.inner.to, path_.inner.from - path_.inner.to));
    const L damping = select(grows_, L(2), greater_of(-(w_.minus_lo - 1), L(2)));
    const L returned = lesser_of(unbounded::or_infinite(fma(lead, growth / damping, path_.inner.to)),
                                 unbounded::or_infinite(fma(lag_, growth, own)));
    const L end = greater_of(greater_of(own, path_.inner.to), select(lag_ <= 0, own, returned));
    return select(path_.is_bounded() & is_finite(rate_.inflow.from) & is_finite(rate_.inflow.to), end, L(kInfinity));
  }

  /// Whether no solution reaches the outer edge of the path.
  PAVIOR_INLINE Mask<L> stays(L end) const {
    const Line<L> outer = path_.outer;
    const L first = gain(rate_.inflow.from, outer.from, outer.from - outer.to);
    const L last = gain(rate_.inflow.to, outer.to, outer.from - outer.to);
    const Mask<L> cannot_return = (first < 0) | (gain(-rate_.inflow.to, -outer.to, outer.to - outer.from) < 0);
    const L turn = first / sub_down(first, lesser_of(last, L(-0.0)));
    const L room = sub_down(outer.from, start_), decay = select(grows_, L(0), w_.hi);
    const Mask<L> turns_in_time = (lag_ <= 0) & (turn * fma(decay * room, L(0.3334), first * 0.5) < room);
    return (start_ < outer.from) & (end < outer.to) & (cannot_return | turns_in_time);
  }

 private:
  /// At least h (inflow + slope y) + more: what a solution at y gains on a line that falls by `more`.
  PAVIOR_INLINE L gain(L inflow, L y, L more) const {
    const L rate = fma(rate_.slope, y, inflow);
    return fma(rate, select(rate > 0, h_.hi, h_.lo()), more);
  }

  /// At least the constant inflow that has the same effect. The end of the step that counts less has the weight
  /// (1 - 1/mean)/w, which lies between 1/2 - w/12 and 1/2.
  PAVIOR_INLINE L even_inflow() const {
    const L major = select(grows_, rate_.inflow.from, rate_.inflow.to);
    const L difference = select(grows_, rate_.inflow.to, rate_.inflow.from) - major;
    const Mask<L> more = difference > 0;
    const L sign = select(more, L(1), L(-1));
    const L weight = (sign + (-sign) / select(more, mean_.hi, mean_.lo())) / select(more, abs(w_.lo()), w_.hi);
    return fma(abs(difference), lesser_of(weight, select(more, L(0.5), fma(w_.hi, L(0.0833334), L(-0.5)))), major);
  }

  /// An upper bound on y(h) for y' = inflow + slope y.
  PAVIOR_INLINE L flow() const {
    const L a = even_inflow();
    const Mask<L> gains = a > 0, positive = start_ > 0;
    const L inflow = a * select(gains, h_.hi, h_.lo());
    const I growth{fma(w_.lo(), mean_.minus_lo, L(-1)), fma(w_.hi, mean_.hi, L(1))};
    const L mean = select(gains, mean_.hi, mean_.lo()), sign = select(gains, L(-1), L(1));
    const L up = unbounded::times(start_, select(positive, growth.hi, growth.lo())) + unbounded::times(inflow, mean);
    // (1 - e^-w)/w is 1/(w + 1/mean), whose denominator is rounded away from the bound.
    const L damping = sign * (select(gains, w_.minus_lo, w_.hi) + sign / mean);
    const L down = start_ / select(positive, growth.lo(), growth.hi) + inflow / damping;
    return select(is_finite(a), unbounded::or_infinite(select(grows_, up, down)), L(kInfinity));
  }

  L start_;
  Rate<L> rate_;
  Path<L> path_;
  I h_, w_, mean_;
  Mask<L> grows_;
  L lag_;  ///< at least what a solution on the inner edge loses to it, at first
};

}  // namespace pavior
