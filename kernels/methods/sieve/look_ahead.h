// Bounds the states of the solutions that fit, during a span, from the measurements at its end.
#pragma once

#include "kernels/methods/sieve/propagator.h"

namespace pavior {

/// A state that can only fall so fast cannot have been much higher than it is measured, and likewise for a rise. Bounds
/// that only go forward miss that once they have blown up.
template <Lanes L>
class LookAhead {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE LookAhead(const Plan& plan, Workspace<L>& work)
      : plan_(plan.sieve),
        n_(plan.states),
        envelope_(plan_.envelope, work),
        at_end_(work.intervals(n_)),
        inflow_(work.intervals(n_)),
        growth_(work.intervals(n_)),
        where_(work.mask()) {}

  /// What is known of a state at any time, where `signs_hold`.
  PAVIOR_INLINE I anywhere(int i) const {
    return plan_.variables[i].nonnegative ? unbounded::not_negative<L>() : unbounded::whole<L>();
  }

  /// `outputs` has the states' ranges at the end of the span, which hold where the mask is set. So do the signs.
  PAVIOR_KERNEL void prepare(const Propagator<L>& outputs, Mask<L> where, IntervalRow<L> inputs, I time, L span) {
    where_ = where;
    envelope_.set_inputs(inputs);
    for (int i = 0; i < n_; ++i) at_end_[i] = outputs[i];
    // One state's bound may limit another's rate.
    for (int pass = 0; pass < kPasses; ++pass) {
      for (int i = 0; i < n_; ++i) {
        const I known = pass == 0 ? anywhere(i) : unbounded::meet(anywhere(i), before(i, span));
        envelope_[i] = select(unbounded::is_empty(known), anywhere(i), known);
      }
      envelope_.evaluate(time);
      for (int i = 0; i < n_; ++i) {
        inflow_[i] = with_zero(envelope_.result(2 * i));
        growth_[i] = with_zero(envelope_.result(2 * i + 1));
      }
    }
  }

  /// Holds state i from at most `left` before the end on. With x >= 0 and -a - l x <= x' <= b + g x, the value X at the
  /// end gives X e^(-g left) - b left <= x <= (X + a left) e^(l left).
  PAVIOR_INLINE I before(int i, L left) const {
    if (!plan_.variables[i].nonnegative) return unbounded::whole<L>();
    const I end = at_end_[i], inflow = inflow_[i], growth = growth_[i];
    const I range{fma(inflow.hi, left, end.minus_lo / exp_above(growth.hi * left)),
                  fma(inflow.minus_lo, left, end.hi) * exp_above(growth.minus_lo * left)};
    return select(where_, unbounded::or_whole(range), unbounded::whole<L>());
  }

 private:
  static constexpr int kPasses = 3;

  static PAVIOR_INLINE I with_zero(I x) { return {greater_of(x.minus_lo, L(0)), greater_of(x.hi, L(0))}; }

  const SievePlan& plan_;
  int n_;
  Propagator<L> envelope_;
  IntervalRow<L> at_end_, inflow_, growth_;
  Mask<L>& where_;
};

}  // namespace pavior
