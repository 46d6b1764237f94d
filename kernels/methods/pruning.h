// The consistency techniques of Deville, Janssen and Van Hentenryck, which narrow the box at the end of a Taylor step.
#pragma once

#include "kernels/methods/interval_series.h"

namespace pavior {

template <Lanes L>
class Pruner {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Pruner(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        n_(plan.states),
        order_(plan.rhs.order),
        series_(plan.rhs, work),
        errors_(work.intervals(n_ * (order_ + 1))),
        inputs_(work.intervals(plan.inputs.size)),
        slope_before_(work.intervals(n_)),
        slice_(work.intervals(n_)),
        image_(work.intervals(n_)) {}

  /// Keeps the Taylor coefficients over the a-priori enclosure, which bound every formula's error.
  PAVIOR_INLINE void remember(const IntervalSeries<L>& a_priori) {
    for (int i = 0; plan_.pruning != 0 && i < n_; ++i) copy(a_priori[i], order_ + 1, errors_ + i * (order_ + 1));
  }

  /// `flow` encloses the derivative of the truncated series by the states and the variables.
  PAVIOR_KERNEL void prune(IntervalRow<L> before, IntervalRow<L> inputs, IntervalRow<L> flow, const Step<L>& step,
                           IntervalRow<L> after) {
    if ((plan_.pruning & kPiecewise) != 0) piecewise(before, inputs, flow, step, after);
    copy(inputs, plan_.inputs.size, inputs_);
    for (int j = 0; (plan_.pruning & kBoxPiecewise) != 0 && j < n_; ++j) box_piecewise(before, j, step, after);
    if ((plan_.pruning & (kBackwardFilter | kImplicitFilter | kInterpolationFilter)) == 0) return;
    slopes(before, step.start, step.length, slope_before_);
    for (int i = 0; i < 2 * n_; ++i) box_consistency(before, i / 2, i % 2 == 1, step, after);
  }

 private:
  static constexpr int kSlices = 4, kShavings = 6;

  PAVIOR_INLINE I error(int i, int k) const { return errors_[i * (order_ + 1) + k]; }
  PAVIOR_INLINE I forward(int i) const { return series_.sum(i, order_, error(i, order_)); }

  static PAVIOR_INLINE I narrowed(I x, I other) { return select(other.is_bounded(), intersection(x, other), x); }
  static PAVIOR_INLINE Mask<L> apart(I a, I b) { return (a.hi < b.lo()) | (b.hi < a.lo()); }

  /// The end of x at which a function with this slope is greatest, or all of x if that is not known.
  static PAVIOR_INLINE I best_end(I x, I slope) {
    return select(slope.lo() >= 0, I::point(x.hi), select(slope.hi <= 0, I::point(x.lo()), x));
  }

  // The piecewise extension is the exact range of the series. Where it is monotone, that is taken at a corner.
  PAVIOR_INLINE void piecewise(IntervalRow<L> before, IntervalRow<L> inputs, IntervalRow<L> flow, const Step<L>& step,
                               IntervalRow<L> after) {
    copy(inputs, plan_.inputs.size, inputs_);
    for (int i = 0; i < n_; ++i) {
      const IntervalRow<L> slope = flow + i * (n_ + plan_.variables);
      I range{};
      for (int upper = 0; upper < 2; ++upper) {
        for (int j = 0; j < n_; ++j) series_[j][0] = best_end(before[j], upper == 1 ? slope[j] : -slope[j]);
        for (int v = 0; v < plan_.variables; ++v)
          inputs_[v] = best_end(inputs[v], upper == 1 ? slope[n_ + v] : -slope[n_ + v]);
        series_.solve(inputs_, step.start, step.length);
        upper == 1 ? void(range.hi = forward(i).hi) : void(range.minus_lo = forward(i).minus_lo);
      }
      after[i] = narrowed(after[i], range);
    }
  }

  /// The hull of the series over slices of state j.
  PAVIOR_INLINE void box_piecewise(IntervalRow<L> before, int j, const Step<L>& step, IntervalRow<L> after) {
    L from = before[j].lo();
    for (int slice = 1; slice <= kSlices; ++slice) {
      const L to = slice == kSlices ? before[j].hi
                                    : min(fma(before[j].width(), L(slice) / L(kSlices), before[j].lo()), before[j].hi);
      for (int i = 0; i < n_; ++i) series_[i][0] = i == j ? I::between(from, to) : before[i];
      series_.solve(inputs_, step.start, step.length);
      for (int i = 0; i < n_; ++i) image_[i] = slice == 1 ? forward(i) : hull(image_[i], forward(i));
      from = to;
    }
    for (int i = 0; i < n_; ++i) after[i] = narrowed(after[i], image_[i]);
  }

  /// Cuts ever thinner slices off one end of state i while a filter rejects them.
  PAVIOR_INLINE void box_consistency(IntervalRow<L> before, int i, bool upper, const Step<L>& step,
                                     IntervalRow<L> after) {
    L depth = after[i].width();
    for (int k = 0; k < kShavings; ++k) {
      depth = depth * 0.5;
      const L at = upper ? after[i].hi - depth : after[i].lo() + depth;
      const I below = I::between(after[i].lo(), at), above = I::between(at, after[i].hi);
      copy(after, n_, slice_);
      slice_[i] = upper ? above : below;
      after[i] = select(is_rejected(before, step), upper ? below : above, after[i]);
    }
  }

  PAVIOR_INLINE void slopes(IntervalRow<L> at, I time, I length, IntervalRow<L> out) {
    for (int i = 0; i < n_; ++i) series_[i][0] = at[i];
    series_.evaluate(inputs_, time);
    for (int i = 0; i < n_; ++i) out[i] = scaled(series_.result(i), length);
  }

  /// Whether no solution can lead from `before` to the slice.
  PAVIOR_KERNEL Mask<L> is_rejected(IntervalRow<L> before, const Step<L>& step) {
    const I end = step.during(1, 1);
    Mask<L> rejected = L::none();
    if ((plan_.pruning & kBackwardFilter) != 0) {
      // The series from the slice, at tau = -1.
      for (int i = 0; i < n_; ++i) series_[i][0] = slice_[i];
      series_.solve(inputs_, end, step.length);
      for (int i = 0; i < n_; ++i) {
        I back = error(i, order_);
        for (int k = order_ - 1; k >= 0; --k) back = series_[i][k] - back;
        rejected = rejected | (apart(back, before[i]) & !series_.on_switch());
      }
    }
    if ((plan_.pruning & (kImplicitFilter | kInterpolationFilter)) == 0 || order_ < 5) return rejected;
    slopes(slice_, end, step.length, image_);
    for (int i = 0; (plan_.pruning & kImplicitFilter) != 0 && i < n_; ++i) {
      // The trapezoid rule errs by -x'''/12, which is half of the third coefficient.
      rejected = rejected | apart(before[i] + (slope_before_[i] + image_[i] - error(i, 3)) * L(0.5), slice_[i]);
    }
    return (plan_.pruning & kInterpolationFilter) != 0 ? rejected | misses_midpoint(before, step) : rejected;
  }

  // Hermite's cubic through both ends must obey the equation at tau = 1/2. There its value errs by a sixteenth of the
  // fourth coefficient, and its slope by a sixteenth of the fifth.
  PAVIOR_INLINE Mask<L> misses_midpoint(IntervalRow<L> before, const Step<L>& step) {
    for (int i = 0; i < n_; ++i) {
      const I value =
          (before[i] + slice_[i]) * L(0.5) + (slope_before_[i] - image_[i]) * L(0.125) + error(i, 4) * L(0.0625);
      series_[i][0] = value;
    }
    series_.evaluate(inputs_, step.during(0.5, 0.5));
    Mask<L> rejected = L::none();
    for (int i = 0; i < n_; ++i) {
      const I slope =
          (slice_[i] - before[i]) * L(1.5) - (slope_before_[i] + image_[i]) * L(0.25) + error(i, 5) * L(0.0625);
      rejected = rejected | apart(slope, scaled(series_.result(i), step.length));
    }
    return rejected;
  }

  const Plan& plan_;
  int n_, order_;
  IntervalSeries<L> series_;
  IntervalRow<L> errors_, inputs_, slope_before_, slice_, image_;
};

}  // namespace pavior
