// The bracketing method of Meslem, Ramdani and Candau: a hybrid automaton of bounding systems.
#pragma once

#include "kernels/methods/faces.h"
#include "kernels/methods/hansen_sengupta.h"
#include "kernels/methods/linear_bracket.h"

namespace pavior {

/// Integrates 2n equations, the lower bounds then the upper ones. Each reads the other states at the bound, and each
/// input at the end, that the signs of its derivatives pick. For a cooperative system, also one that is so only after
/// changing the signs of states, they fall into two point systems; otherwise they are Mueller's coupled bounds.
template <Lanes L>
class Bracket {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Bracket(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        n_(plan.states),
        order_(plan.rhs.order),
        initial_(plan.initial, work),
        series_(plan.rhs, work),
        remainder_(plan.rhs, work),
        jacobian_(plan.jacobian, work),
        outputs_(plan.outputs, work),
        faces_(plan, inputs, work),
        algebraic_(plan, work),
        linear_(plan, inputs, series_, remainder_, jacobian_, work),
        scales_(n_, work),
        bounds_(work.intervals(n_)),
        next_(work.intervals(n_)),
        allowed_(work.row(n_)),
        modes_(work.row(plan.guards.size)),
        undecided_(work.row(plan.guards.size)),
        lipschitz_(work.mask()) {}

  PAVIOR_KERNEL void start() {
    initial_.evaluate(inputs_.range, I::from(plan_.start));
    for (int i = 0; i < n_; ++i) bounds_[i] = initial_.result(i);
    algebraic_.solve(bounds_, inputs_.range, I::from(plan_.start));
    for (int i = 0; i < n_; ++i) scales_.start(i, bounds_[i].magnitude());
    linear_.start();
    fill(modes_, plan_.guards.size, L(0));
    fill(undecided_, plan_.guards.size, L(0));
    for (int i = plan_.inputs.size; i < plan_.input_slots; ++i) inputs_.range[i] = I{0, 0};
    for (const Guard& guard : plan_.guards) inputs_.range[guard.choice] = inputs_.range[guard.source];
  }

  PAVIOR_KERNEL Attempt<L> attempt(const Step<L>& step) {
    Attempt<L> result{L::none(), L::none(), 0, kInfinity};
    Mask<L> rough = order_ == 1 ? step.active : step.active & algebraic_is_wide();
    if (any(step.active & !rough)) {
      result = plan_.linear_bracket ? linear_.attempt(step, bounds_, scales_, next_) : smooth_step(step.only(!rough));
      rough = rough | (step.active & jacobian_.on_switch());
    }
    if (any(rough)) {
      result = select(rough, faces_.attempt(bounds_, step.only(rough), scales_, order_), result);
      for (int i = 0; i < n_; ++i) next_[i] = select(rough, faces_.box(i), next_[i]);
    }
    for (int pass = 0; pass < 2; ++pass) algebraic_.contract(next_, inputs_.range, step.during(1, 1));
    result.lost = exploded();
    return result;
  }

  PAVIOR_INLINE void accept(Mask<L> where) {
    copy_where(where, next_, n_, bounds_);
    if (plan_.linear_bracket) linear_.accept(where);
    for (int i = 0; i < n_; ++i) scales_.update(i, where, bounds_[i].mignitude());
  }

  PAVIOR_KERNEL void observe(I time) {
    for (int i = 0; i < n_; ++i) outputs_[i][0] = bounds_[i];
    outputs_.evaluate(inputs_.range, time);
  }

  PAVIOR_INLINE void output(int index, Row<L> model) const {
    model[0] = outputs_.result(index).mid();
    model[1] = outputs_.result(index).radius_about(model[0]);
  }

  PAVIOR_INLINE L centre(int i) const { return bounds_[i].mid(); }
  PAVIOR_INLINE L time_share() const { return 0; }
  PAVIOR_INLINE L influence(int /*variable*/) const { return 0; }

 private:
  /// Bounding equations of their own forget how the algebraic variables depend on the others. That is worth their
  /// higher order only on a narrow box.
  PAVIOR_INLINE Mask<L> algebraic_is_wide() const {
    Mask<L> wide = L::none();
    for (int i = 0; algebraic_.count() > 0 && algebraic_.first() > 0 && i < n_; ++i)
      wide = wide | (bounds_[i].width() > scales_.peak(i) * 0x1p-5);
    return wide;
  }

  PAVIOR_INLINE Attempt<L> smooth_step(const Step<L>& step) {
    expand(step);  // in the last mode, to see where the step goes
    propose_enclosure(step);
    choose_couplings(step);
    rule_1(step.active);
    expand(step);
    remainder_.solve(inputs_.range, step.during(0, 1), step.length);

    Mask<L> proved = step.active & guards_hold(step.active);
    L excess = 0, at_switch = 0;
    for (int i = 0; i < 2 * n_; ++i) {
      const I last = remainder_[i][order_], end = series_.sum(i, order_, last);
      // The a-priori enclosure holds if the series sweeps strictly inside it.
      proved = proved & series_.sweep(i, order_, last).is_inside(remainder_[i][0]);
      i < n_ ? void(next_[i].minus_lo = end.minus_lo) : void(next_[i - n_].hi = end.hi);
      excess = max(excess, last.width() / allowed_[i % n_]);
      at_switch = max(at_switch, switch_excess(i, end.width() - last.width()));
    }
    // The next attempt begins with these inputs, and a step that was far too long leaves wild ones.
    for (const Coupling& coupling : plan_.couplings) {
      if (coupling.sign >= 0) set(step.active & !proved, coupling.slack, I{0, 0});
    }
    return {proved, L::none(), max(excess, rough_power(at_switch, L(order_) * 0.5)), kInfinity};
  }

  /// An input that keeps its interval widens a bound by the first coefficient's width in any case. The rest of `width`
  /// is the step's doing.
  PAVIOR_INLINE L switch_excess(int i, L width) const {
    const L inherent = series_[i][1].width();
    const L allowed = fma(bounds_[i % n_].width(), L(0x1p-6), fma(inherent, L(0.0625), allowed_[i % n_] * 64));
    return (width - inherent) / allowed;
  }

  PAVIOR_INLINE void expand(const Step<L>& step) {
    for (int i = 0; i < 2 * n_; ++i) series_[i][0] = I::point(i < n_ ? bounds_[i].lo() : bounds_[i - n_].hi);
    series_.solve(inputs_.range, step.start, step.length);
  }

  PAVIOR_INLINE void propose_enclosure(const Step<L>& step) {
    L largest = 0;
    for (int i = 0; i < 2 * n_; ++i) {
      remainder_[i][0] = series_.sweep(i, order_, series_[i][order_]);
      largest = greater_of(remainder_[i][0].magnitude(), largest);
    }
    // Over the whole horizon, truncation in time may add a share to a state's width.
    const L share = step.length.hi / plan_.horizon, width_share = min(sqrt(inputs_.tolerance) * 16, L(0.125));
    for (int i = 0; i < n_; ++i) {
      const I both = hull(remainder_[i][0], remainder_[n_ + i][0]);
      const L scale = scales_.of(i, both.magnitude(), largest);
      allowed_[i] = fma(fma(inputs_.tolerance, scale, bounds_[i].width() * width_share), share, scale * kUlp);
      const L margin =
          fma(remainder_[i][0].width() + remainder_[n_ + i][0].width(), L(0.25), allowed_[i] * kAcceptedExcess);
      remainder_[i][0] = remainder_[i][0].widened(margin);
      remainder_[n_ + i][0] = remainder_[n_ + i][0].widened(margin);
    }
  }

  // If df_i/dx_j >= -slack between the bounds, then f_i(x) <= f_i(x_j at its upper bound) + slack (upper_j - lower_j).
  PAVIOR_INLINE void choose_couplings(const Step<L>& step) {
    for (int i = 0; i < n_; ++i) jacobian_[i][0] = hull(remainder_[i][0], remainder_[n_ + i][0]);
    jacobian_.evaluate(inputs_.range, step.during(0, 1));
    for (int e = 0; e < plan_.couplings.size; ++e) {
      const I slope = jacobian_[plan_.jacobian.partials[e].node][0];
      // Mueller's theorem needs a Lipschitz bound, on the diagonal too.
      lipschitz_ = e == 0 ? slope.is_bounded() : lipschitz_ & slope.is_bounded();
      const Coupling& coupling = plan_.couplings[e];
      if (coupling.sign < 0) continue;
      const Mask<L> rising = slope.minus_lo <= slope.hi;
      set(step.active, coupling.sign, I::point(select(rising, L(1), L(-1))));
      set(step.active, coupling.slack, I::point(max(select(rising, slope.minus_lo, slope.hi), L(0))));
    }
  }

  PAVIOR_INLINE void set(Mask<L> where, int input, I value) {
    inputs_.range[input] = select(where, value, inputs_.range[input]);
  }

  /// Mode 1 or -1 where the guard's sign looks certain. Mode 0 keeps the whole interval in that equation, which makes
  /// the step an interval Taylor step across the switch.
  PAVIOR_INLINE void rule_1(Mask<L> active) {
    for (int g = 0; g < plan_.guards.size; ++g) {
      const Guard& guard = plan_.guards[g];
      const I seen = series_.sweep(guard.node, series_.orders(guard.node), I{0, 0});
      const I likely = seen.widened((seen.width() - series_[guard.node][0].width()) * 0.25);
      const L mode = select(likely.lo() > 0, L(1), select(likely.hi < 0, L(-1), L(0)));
      modes_[g] = select(undecided_[g] > 0, L(0), mode);
      const I whole = inputs_.range[guard.source];
      const Mask<L> upper_end = guard.row < n_ ? modes_[g] < 0 : modes_[g] > 0;
      set(active, guard.choice, select(abs(modes_[g]) > 0, I::point(select(upper_end, whole.hi, whole.lo())), whole));
    }
  }

  // Rule 1 holds if each derivative that picked an end keeps its sign along the bounds, for all inputs in the box.
  PAVIOR_INLINE Mask<L> guards_hold(Mask<L> active) {
    Mask<L> all = plan_.couplings.size > 0 ? lipschitz_ : L::all();
    for (int g = 0; g < plan_.guards.size; ++g) {
      const int node = plan_.guards[g].node, last = series_.orders(node) - 1;
      const I signed_range = series_.sweep(node, last, remainder_[node][last]) * modes_[g];
      const Mask<L> holds = (abs(modes_[g]) <= 0) | (signed_range.lo() >= 0);
      undecided_[g] = select(active, select(holds, L(0), L(1)), undecided_[g]);
      all = all & holds;
    }
    return all;
  }

  /// Whether some state's bounds have run far away in both directions.
  PAVIOR_INLINE Mask<L> exploded() const {
    Mask<L> some = L::none();
    for (int i = 0; i < n_; ++i) some = some | (min(bounds_[i].minus_lo, bounds_[i].hi) > scales_.largest() * 8);
    return some & (scales_.largest() > 0);
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_, order_;
  IntervalSeries<L> initial_, series_, remainder_, jacobian_, outputs_;
  Faces<L> faces_;
  HansenSengupta<L> algebraic_;
  LinearBracket<L> linear_;
  Scales<L> scales_;
  IntervalRow<L> bounds_, next_;
  Row<L> allowed_, modes_, undecided_;
  Mask<L>& lipschitz_;
};

}  // namespace pavior
