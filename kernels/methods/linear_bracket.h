// A step of `bracket` for a model that is linear in its states, with coefficients that are constant during the step.
#pragma once

#include "kernels/methods/interval_series.h"

namespace pavior {

/// The bounds are the Taylor polynomials y of the bounding equations, widened by what their defect can add. That needs
/// no a-priori enclosure, whose width the fastest rate would amplify. A sign of Rule 1 that changes adds to the defect.
template <Lanes L>
class LinearBracket {
  using I = Interval<L>;

 public:
  /// It works in the caller's series of the bounding equations, and in that of the Jacobian.
  PAVIOR_INLINE LinearBracket(const Plan& plan, const Inputs<L>& inputs, IntervalSeries<L>& series,
                              IntervalSeries<L>& remainder, IntervalSeries<L>& jacobian, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        n_(plan.linear_bracket ? plan.states : 0),
        order_(plan.rhs.order),
        series_(series),
        remainder_(remainder),
        jacobian_(jacobian),
        modes_(work.row(plan.guards.size)),
        next_modes_(work.row(plan.guards.size)),
        diagonal_(work.row(n_)),
        couplings_(work.row(plan.jacobian.partials.size)),
        allowed_(work.row(n_)),
        defect_(work.row(n_)),
        truncation_(work.row(n_)),
        switching_(work.row(n_)) {}

  PAVIOR_INLINE void start() { fill(modes_, plan_.guards.size, L(1)); }
  PAVIOR_INLINE void accept(Mask<L> where) { copy_where(where, next_modes_, plan_.guards.size, modes_); }

  PAVIOR_KERNEL Attempt<L> attempt(const Step<L>& step, IntervalRow<L> bounds, const Scales<L>& scales,
                                   IntervalRow<L> next) {
    expand(step, bounds);
    for (int i = 0; i < n_; ++i) next[i] = {end_of(i).minus_lo, end_of(n_ + i).hi};
    set_allowances(step, next, scales);
    Mask<L> proved = step.active & linearise(step);
    for (int i = 0; i < n_; ++i)
      defect_[i] = max(max(defect_of(i).minus_lo, defect_of(n_ + i).hi), L(0)) * step.length.hi;
    proved = proved & bound_error(order_, truncation_);
    follow_rule_1(step);
    proved = proved & bound_error(1, switching_);
    L excess = 0, at_switch = 0;
    for (int i = 0; i < n_; ++i) {
      excess = max(excess, truncation_[i] / allowed_[i]);
      at_switch = max(at_switch, switching_[i] / fma(greater_of(next[i].width(), L(0)), L(0x1p-7), allowed_[i] * 8));
      next[i] = next[i].widened(truncation_[i] + switching_[i]);
      proved = proved & next[i].is_bounded();
    }
    return {proved, L::none(), max(excess, rough_power(at_switch, L(order_) * 0.5)), kInfinity};
  }

 private:
  static constexpr int kMostSweeps = 10;

  PAVIOR_INLINE I end_of(int bound) const { return series_.sum(bound, order_, series_[bound][order_]); }

  PAVIOR_INLINE void expand(const Step<L>& step, IntervalRow<L> bounds) {
    for (int g = 0; g < plan_.guards.size; ++g) {
      const Guard& guard = plan_.guards[g];
      const I whole = inputs_.range[guard.source];
      inputs_.range[guard.choice] =
          I::point(select(guard.row < n_ ? modes_[g] < 0 : modes_[g] > 0, whole.hi, whole.lo()));
    }
    for (int i = 0; i < 2 * n_; ++i) series_[i][0] = I::point(i < n_ ? bounds[i].lo() : bounds[i - n_].hi);
    series_.solve(inputs_.range, step.start, step.length);
    for (int i = 0; i < 2 * n_; ++i)
      remainder_[i][order_ - 1] = series_[i][order_ - 1] + hull(series_[i][order_] * L(order_), I{0, 0});
    remainder_.evaluate_last_order(inputs_.range, step.during(0, 1), step.length);
  }

  // With F the series of the rate along y, and K its number of terms, Lagrange gives the defect over the step's length
  // as tau^(K - 1) times the change of the last term during the step.
  PAVIOR_INLINE I defect_of(int bound) const {
    const int rate = plan_.rhs.results[bound];
    return series_.orders(rate) < order_ ? I{0, 0} : remainder_[rate][order_ - 1] - series_[rate][order_ - 1];
  }

  /// Over the whole horizon, truncation in time may add a share to the widest state's width. Most of it dies out.
  PAVIOR_INLINE void set_allowances(const Step<L>& step, IntervalRow<L> next, const Scales<L>& scales) const {
    L largest = 0, widest = 0;
    for (int i = 0; i < n_; ++i) largest = greater_of(next[i].magnitude(), largest);
    for (int i = 0; i < n_; ++i) {
      allowed_[i] = scales.of(i, next[i].magnitude(), largest);
      widest = greater_of((series_[n_ + i][0] - series_[i][0]).hi / allowed_[i], widest);
    }
    const L relative = fma(widest, min(inputs_.tolerance * 0x1p16, L(0.25)), inputs_.tolerance);
    const L share = fma(relative, step.length.hi / plan_.horizon, L(kUlp));
    for (int i = 0; i < n_; ++i) allowed_[i] = allowed_[i] * share;
  }

  /// The Metzler bound M of the Jacobian, times the step's length.
  PAVIOR_INLINE Mask<L> linearise(const Step<L>& step) {
    jacobian_.evaluate(inputs_.range, step.during(0, 1));
    fill(diagonal_, n_, L(0));
    Mask<L> bounded = L::all();
    for (int e = 0; e < plan_.jacobian.partials.size; ++e) {
      const Partial& entry = plan_.jacobian.partials[e];
      const I slope = scaled(jacobian_[entry.node][0], step.length);
      bounded = bounded & slope.is_bounded();
      couplings_[e] = entry.row == entry.column ? L(0) : slope.magnitude();
      if (entry.row == entry.column) diagonal_[entry.row] = slope.hi;
    }
    return bounded;
  }

  // Where a slope may have the other sign than its mode, another value of the input adds that much times its width.
  // Each mode is then set for a shorter attempt, and for the next step.
  PAVIOR_INLINE void follow_rule_1(const Step<L>& step) {
    fill(defect_, n_, L(0));
    for (int g = 0; g < plan_.guards.size; ++g) {
      const Guard& guard = plan_.guards[g];
      const int last = series_.orders(guard.node) - 1, state = guard.row < n_ ? guard.row : guard.row - n_;
      const I slope = series_.sweep(guard.node, last, remainder_[guard.node][last]) * modes_[g];
      const L gain = max(slope.minus_lo, L(0)) * inputs_.range[guard.source].width();
      defect_[state] = fma(gain, step.length.hi, defect_[state]);
      const L first = series_[guard.node][0].hi, move = last > 0 ? series_[guard.node][1].hi : L(0);
      const auto mode_at = [&](double tau) { return select(fma(move, L(tau), first) < 0, L(-1), L(1)); };
      modes_[g] = select(step.active, mode_at(0.125), modes_[g]);
      next_modes_[g] = mode_at(1.5);
    }
  }

  // e' <= M e + defect tau^(k - 1) keeps e below error tau^k, if k error is at least both defect and defect + M error.
  PAVIOR_KERNEL Mask<L> bound_error(int k, Row<L> error) const {
    const Partial* const entries = plan_.jacobian.partials.begin();
    const int count = plan_.jacobian.partials.size;
    for (int i = 0; i < n_; ++i) error[i] = fma(defect_[i], L(1.25), allowed_[i] * 0x1p-8) / L(k);
    Mask<L> holds = L::none();
    for (int sweep = 0; sweep < kMostSweeps && any(!holds); ++sweep) {
      const Mask<L> settled = holds;
      holds = L::all();
      for (int i = 0, e = 0; i < n_; ++i) {
        L inflow = defect_[i];
        for (; e < count && entries[e].row == i; ++e) inflow = fma(couplings_[e], error[entries[e].column], inflow);
        const Mask<L> enough = max(fma(diagonal_[i], error[i], inflow), defect_[i]) <= mul_down(error[i], L(k));
        holds = holds & enough;
        if (any(!enough))
          error[i] = select(enough | settled, error[i], inflow * 1.25 / max(L(k) - diagonal_[i], L(0.25)));
      }
    }
    return holds;
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_, order_;
  IntervalSeries<L>&series_, &remainder_, &jacobian_;
  Row<L> modes_, next_modes_;  ///< of each guard: the sign that its slope is taken to have
  Row<L> diagonal_, couplings_, allowed_, defect_, truncation_, switching_;
};

}  // namespace pavior
