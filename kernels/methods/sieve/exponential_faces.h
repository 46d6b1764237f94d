// A first-order step of differential inequalities that is exact for linear growth and decay, however fast.
#pragma once

#include "kernels/methods/sieve/propagator.h"

namespace pavior {

/// Encloses (e^w - 1)/w, for w >= 0. At w/8 <= 1 the terms from the cubic one on sum to between 1/24 and 0.0517 times
/// its power, and three doublings follow.
template <Lanes L>
PAVIOR_INLINE Interval<L> mean_growth(Interval<L> w) {
  L least = mul_down(unbounded::lesser_of(w.lo(), L(0x1p20)), L(0.125)), most = w.hi * 0.125;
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

/// An upper bound on y(h) for y' = a + b y and y(0) = y0.
template <Lanes L>
PAVIOR_INLINE L linear_flow(L y0, L a, L b, Interval<L> h) {
  const Mask<L> gains = a > 0, positive = y0 > 0, grows = b > 0;
  const L inflow = a * select(gains, h.hi, h.lo());
  if (!any(abs(b) > 0)) return y0 + inflow;
  const Interval<L> w = h * abs(b), mean = mean_growth(w);
  const Interval<L> growth{fma(w.lo(), mean.minus_lo, L(-1)), fma(w.hi, mean.hi, L(1))};
  const L mean_end = select(gains, mean.hi, mean.lo()), sign = select(gains, L(-1), L(1));
  const L up = unbounded::times(y0, select(positive, growth.hi, growth.lo())) + unbounded::times(inflow, mean_end);
  // (1 - e^-w)/w is 1/(w + 1/mean), whose denominator is rounded away from the bound.
  const L damping = sign * (select(gains, w.minus_lo, w.hi) + sign / mean_end);
  const L down = y0 / select(positive, growth.lo(), growth.hi) + inflow / damping;
  return select(is_finite(b), unbounded::or_infinite(select(grows, up, down)), L(kInfinity));
}

/// An estimate of the same.
template <Lanes L>
PAVIOR_INLINE L rough_flow(L y0, L a, L b, L h) {
  const L w = unbounded::lesser_of(abs(b) * h, L(0x1p60));
  const L mean = fma(fma(fma(w, L(0.05), L(0.1666)), w, L(0.5)), w, L(1)), growth = fma(w, mean, L(1)),
          inflow = a * h * mean;
  return unbounded::or_infinite(select(b > 0, fma(y0, growth, inflow), (y0 + inflow) / growth));
}

/// On the path of a face, with the other variables anywhere in their tubes, a rate is at most a + b x. No solution then
/// crosses a face that moves by that scalar equation. Of several ways to write a rate, each face takes the one that
/// promises most.
///
/// A face is measured outward, so the two ends of an `Interval` are the two faces of a variable as they stand.
template <Lanes L>
class ExponentialFaces {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE ExponentialFaces(const Plan& plan, Workspace<L>& work)
      : plan_(plan.sieve),
        n_(plan.states),
        count_(plan.sieve.variables.size),
        rates_(plan_.rates, work),
        weighed_sums_(plan_.weighed_sums, work),
        box_(work.intervals(count_)),
        end_(work.intervals(count_)),
        expected_(work.intervals(count_)),
        guess_(work.intervals(count_)),
        outer_(work.intervals(count_)),
        inner_(work.intervals(count_)),
        limit_(work.intervals(count_)),
        inflow_(work.intervals(2 * count_)),
        slope_(work.intervals(2 * count_)),
        peak_(work.row(count_)) {}

  /// The states, then the sums.
  PAVIOR_INLINE IntervalRow<L> box() const { return box_; }
  PAVIOR_INLINE void set_inputs(IntervalRow<L> inputs) {
    rates_.set_inputs(inputs);
    weighed_sums_.set_inputs(inputs);
  }

  PAVIOR_INLINE void start() {
    signs_hold_ = L::all();
    fill(peak_, count_, L(0));
  }

  /// After the box was set or dosed. The states stay at zero or above only if they all begin there.
  PAVIOR_INLINE void check_signs() {
    for (int i = 0; i < n_; ++i) {
      if (plan_.variables[i].nonnegative) signs_hold_ = signs_hold_ & (box_[i].lo() >= 0);
    }
  }

  PAVIOR_INLINE void narrow(int i, I range) {
    const I narrowed = unbounded::meet(box_[i], range);
    peak_[i] = select(narrowed.magnitude() < box_[i].magnitude(), narrowed.magnitude(), peak_[i]);
    box_[i] = narrowed;
  }

  /// Contracts the states and the sums by each other, where the box holds the solutions. That narrows the weights too,
  /// until the inputs are set again.
  PAVIOR_KERNEL void reconcile(IntervalRow<L> box, Mask<L> where) {
    for (const int node : plan_.sums.results) contract_linear(plan_.sums, plan_.sums.nodes[node], I{0, 0}, box);
    if (plan_.weighed_sums.results.size == 0) return;
    for (int i = 0; i < count_; ++i) weighed_sums_[i] = box[i];
    weighed_sums_.evaluate({});
    weighed_sums_.require_nothing();
    for (int k = 0; k < plan_.weighed_sums.results.size; ++k) weighed_sums_.require(k, I{0, 0}, where);
    weighed_sums_.contract({}, 0);
    for (int i = 0; i < count_; ++i) box[i] = weighed_sums_[i];
  }

  /// Takes the rates at the present faces as the forecast for the next step. Returns the fastest one of growth or
  /// decay.
  PAVIOR_KERNEL L look(I time, L length) {
    for (int i = 0; i < count_; ++i) {
      outer_[i] = box_[i];
      inner_[i] = {fma(abs(box_[i].minus_lo), L(-0.01), box_[i].minus_lo), fma(abs(box_[i].hi), L(-0.01), box_[i].hi)};
    }
    bound_rates(time, length);
    L fastest = 0;
    for (int i = 0; i < count_; ++i) {
      keep_rates(i, L::all());
      const L slopes[] = {slope_[i].minus_lo, slope_[i].hi};
      for (const L slope : slopes) fastest = select(is_finite(slope), greater_of(abs(slope), fastest), fastest);
    }
    return fastest;
  }

  /// A step that is `forced` is always proved, if need be by giving up faces.
  PAVIOR_KERNEL Attempt<L> attempt(const Step<L>& step, Mask<L> forced, L tolerance) {
    for (int i = 0; i < count_; ++i) guess_[i] = expected_[i] = estimate(i, count_ + i, step.length.hi);
    Mask<L> proved = L::none();
    L excess = 0;
    for (int pass = 0;; ++pass) {
      choose_paths(tolerance);
      bound_rates(step.during(0, 1), step.length.hi);
      proved = move_faces(step.length);
      excess = surprise(step.length.hi, tolerance);
      const Mask<L> hopeful = pass < kPasses ? step.tolerates(excess) : forced;
      const Mask<L> again = step.active & !proved & hopeful;
      if (!any(again)) return {proved, L::none(), excess, kInfinity};
      for (int i = 0; i < count_; ++i) {
        const auto further = [&](L guess, L end, L outer) {
          return select(again & (end >= outer),
                        pass < kPasses + kForcedPasses ? fma(end - outer, L(pass) + 0.5, end) : L(kInfinity), guess);
        };
        guess_[i] = unbounded::or_whole(I{further(guess_[i].minus_lo, end_[i].minus_lo, outer_[i].minus_lo),
                                          further(guess_[i].hi, end_[i].hi, outer_[i].hi)});
      }
    }
  }

  PAVIOR_KERNEL void accept(Mask<L> where) {
    reconcile(end_, where);
    for (int i = 0; i < count_; ++i) {
      box_[i] = select(where, end_[i], box_[i]);
      const L size = box_[i].magnitude();
      peak_[i] = select(is_finite(size), greater_of(size, peak_[i]), peak_[i]);
      keep_rates(i, where);
    }
  }

  /// Where the solutions may have ceased to exist.
  PAVIOR_INLINE Mask<L> is_unbounded() const {
    Mask<L> bounded = L::all();
    for (int i = 0; i < n_; ++i) bounded = bounded & box_[i].is_bounded();
    return !bounded;
  }

  /// Where no solution is left.
  PAVIOR_INLINE Mask<L> is_empty() const {
    Mask<L> empty = L::none();
    for (int i = 0; i < count_; ++i) empty = empty | unbounded::is_empty(box_[i]);
    return empty;
  }

 private:
  static constexpr int kPasses = 2, kForcedPasses = 2;
  /// A path is longer than the expected move by this share of it.
  static constexpr double kSpare = 0.25;
  /// An error counts against a face's own size plus this share of its state's peak; more if the state has either sign.
  static constexpr double kShareOfPeak = 0.05, kShareOfSignedPeak = 0.5;

  PAVIOR_INLINE I flow(int i, I length) const {
    return {linear_flow(box_[i].minus_lo, inflow_[i].minus_lo, slope_[i].minus_lo, length),
            linear_flow(box_[i].hi, inflow_[i].hi, slope_[i].hi, length)};
  }

  /// With the rates that are stored at `place`.
  PAVIOR_INLINE I estimate(int i, int place, L length) const {
    return {rough_flow(box_[i].minus_lo, inflow_[place].minus_lo, slope_[place].minus_lo, length),
            rough_flow(box_[i].hi, inflow_[place].hi, slope_[place].hi, length)};
  }

  PAVIOR_INLINE int first_form(int i) const { return i == 0 ? 0 : plan_.variables[i - 1].forms_end; }

  PAVIOR_INLINE void keep_rates(int i, Mask<L> where) {
    inflow_[count_ + i] = select(where, inflow_[i], inflow_[count_ + i]);
    slope_[count_ + i] = select(where, slope_[i], slope_[count_ + i]);
  }

  // A limit needs no proof of its own: zero for a state that stays there or above, and for each of those a sum of such.
  PAVIOR_INLINE void choose_paths(L tolerance) {
    for (int i = count_ - 1; i >= 0; --i) {
      const SieveVariable& variable = plan_.variables[i];
      limit_[i] = {variable.nonnegative ? select(signs_hold_, L(0), L(kInfinity)) : L(kInfinity), kInfinity};
      if (variable.ceiling >= 0)
        limit_[i].hi = select(signs_hold_, outer_[variable.ceiling].hi * variable.factor, L(kInfinity));
      const auto outward = [&](L start, L guess) {
        const L move = unbounded::or_infinite(abs(guess - start));
        return unbounded::or_infinite(greater_of(start, guess) +
                                      fma(move, L(kSpare), fma(abs(start), tolerance, L(kTiny))));
      };
      outer_[i] = unbounded::meet(I{outward(box_[i].minus_lo, guess_[i].minus_lo), outward(box_[i].hi, guess_[i].hi)},
                                  limit_[i]);
      // The far face's limit holds for this one too.
      const auto inward = [&](L start, L guess, L outer, L far_limit) {
        const L least = unbounded::lesser_of(unbounded::lesser_of(guess, start), outer);
        const L spare = fma(greater_of(start - least, L(0)), L(kSpare), abs(start) * tolerance * 4);
        const L further =
            greater_of(least - spare, greater_of(-far_limit, select(least > 0, least * 0.25, L(-kInfinity))));
        return unbounded::lesser_of(further, least);
      };
      inner_[i] = {inward(box_[i].minus_lo, expected_[i].minus_lo, outer_[i].minus_lo, limit_[i].hi),
                   inward(box_[i].hi, expected_[i].hi, outer_[i].hi, limit_[i].minus_lo)};
    }
  }

  /// On an outward path, y' <= inflow + slope y.
  struct Line {
    L inflow, slope;
  };

  /// An affine function lies below any line that is above it at both ends of a path.
  static PAVIOR_INLINE Line chord(L inner, L outer, L at_inner, L at_outer) {
    const L rise = at_outer - at_inner, steepness = rise / (outer - inner);
    const Mask<L> telling = is_finite(steepness) & (abs(rise) > abs(at_inner) * 0x1p-40);
    const L slope = select(telling, steepness, L(0));
    const L inflow = greater_of(at_inner + unbounded::times(-slope, inner), at_outer + unbounded::times(-slope, outer));
    return {select(is_finite(inner) & is_finite(outer), inflow, L(kInfinity)), slope};
  }

  PAVIOR_INLINE void bound_face(int i, bool upper, L length) const {
    const auto face = [upper](I& x) -> L& { return upper ? x.hi : x.minus_lo; };
    const auto line = [&](int form) {
      I at_inner = rates_.result(4 * form + (upper ? 2 : 0)), at_outer = rates_.result(4 * form + (upper ? 3 : 1));
      return chord(face(inner_[i]), face(outer_[i]), face(at_inner), face(at_outer));
    };
    Line best = line(first_form(i));
    const int forms_end = plan_.variables[i].forms_end;
    L reach = first_form(i) + 1 < forms_end ? rough_flow(face(box_[i]), best.inflow, best.slope, length) : L(0);
    for (int form = first_form(i) + 1; form < forms_end; ++form) {
      const Line other = line(form);
      const L other_reach = rough_flow(face(box_[i]), other.inflow, other.slope, length);
      const Mask<L> better = other_reach < reach;
      best = {select(better, other.inflow, best.inflow), select(better, other.slope, best.slope)};
      reach = select(better, other_reach, reach);
    }
    face(inflow_[i]) = best.inflow;
    face(slope_[i]) = best.slope;
  }

  /// An infinite end makes the chord's inflow infinite, so any number may stand for it.
  PAVIOR_INLINE void set_path(int first, L inner, L outer, bool upper) const {
    const Mask<L> finite = is_finite(inner) & is_finite(outer);
    inner = select(finite, inner, L(0)), outer = select(finite, outer, L(0));
    const I ends[] = {I::between(inner, outer), I::point(inner), I::point(outer)};
    for (int k = 0; k < 3; ++k) rates_[first + k] = upper ? ends[k] : -ends[k];
  }

  PAVIOR_KERNEL void bound_rates(I time, L length) {
    for (int i = 0; i < count_; ++i) {
      rates_[i] = outer_[i];
      set_path(count_ + kStatesOfPaths * i, inner_[i].minus_lo, outer_[i].minus_lo, false);
      set_path(count_ + kStatesOfPaths * i + kStatesOfPaths / 2, inner_[i].hi, outer_[i].hi, true);
    }
    rates_.evaluate(time);
    for (int i = 0; i < count_; ++i) {
      bound_face(i, false, length);
      bound_face(i, true, length);
    }
  }

  // The scalar solution is monotone, so its ends bound it. A face may stop at the inner end of its path, and must stay
  // short of the outer one unless that is its limit.
  PAVIOR_INLINE Mask<L> move_faces(I length) {
    Mask<L> proved = L::all();
    for (int i = 0; i < count_; ++i) {
      const I end = hull(flow(i, length), inner_[i]);
      const auto stays = [](L start, L moved, L outer, L limit) {
        return (greater_of(start, moved) < outer) | (outer >= limit);
      };
      proved = proved & stays(box_[i].minus_lo, end.minus_lo, outer_[i].minus_lo, limit_[i].minus_lo) &
               stays(box_[i].hi, end.hi, outer_[i].hi, limit_[i].hi);
      end_[i] = unbounded::meet(end, limit_[i]);
    }
    return proved;
  }

  /// How far the states' faces end from where the last step's rates would take them, over what is allowed.
  PAVIOR_INLINE L surprise(L length, L tolerance) const {
    L worst = 0;
    for (int i = 0; i < n_; ++i) {
      const I expected = unbounded::meet(expected_[i], limit_[i]),
              found = unbounded::meet(estimate(i, i, length), limit_[i]);
      const L least = peak_[i] * (plan_.variables[i].nonnegative ? kShareOfPeak : kShareOfSignedPeak);
      const auto error = [&](L start, L end, L forecast) {
        const L share = abs(end - forecast) / (abs(start) + unbounded::lesser_of(abs(end), abs(forecast)) + least);
        return select((peak_[i] > 0) & is_finite(start) & (share > 0), share, L(0));
      };
      worst = greater_of(worst, greater_of(error(box_[i].minus_lo, found.minus_lo, expected.minus_lo),
                                           error(box_[i].hi, found.hi, expected.hi)));
    }
    return worst / tolerance;
  }

  const SievePlan& plan_;
  int n_, count_;
  Propagator<L> rates_, weighed_sums_;
  IntervalRow<L> box_, end_, expected_, guess_;
  IntervalRow<L> outer_, inner_, limit_;  ///< of each face's path
  IntervalRow<L> inflow_, slope_;         ///< of each face: in this attempt, then in the last step
  Row<L> peak_;
  Mask<L> signs_hold_{};
};

}  // namespace pavior
