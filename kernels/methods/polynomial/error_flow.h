// Bounds e = x - y, the distance of the true solutions from the polynomial, across a step.
#pragma once

#include "kernels/methods/polynomial/ellipsoid.h"

namespace pavior {

/// e' = J e + defect, where J lies in the Jacobian over y plus a trial box, for as long as e stays in that box.
template <Lanes L>
class ErrorFlow {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE ErrorFlow(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        n_(plan.states),
        derivatives_(plan.jacobian, work),
        affine_(plan, plan.affine_jacobian, inputs, work),
        jacobian_(work.intervals(plan.jacobian.partials.size)),
        comparison_(plan, work),
        ellipsoid_(plan, work),
        accepted_(work.row(n_)),
        box_(work.row(n_)),
        trial_(work.row(n_)),
        during_(work.row(n_)),
        after_(work.row(n_)) {}

  /// |e| at the end of the last accepted step. Fill it before `start`.
  PAVIOR_INLINE Row<L> error() const { return accepted_; }

  PAVIOR_INLINE void start() {
    rate_ = accepted_rate_ = 0;
    comparison_.start();
    ellipsoid_.start(accepted_);
    if (plan_.affine_jacobian.partials.size == 0) return;
    affine_.evaluate(I::from(plan_.start));
    comparison_.prepare_affine(affine_);
  }

  /// `tube(part, i)` is the range of y_i in a part of the step, and `defect` bounds |y' - f(y)| times a part's length.
  template <class Tube>
  PAVIOR_INLINE Mask<L> attempt(const Step<L>& step, const Tube& tube, Row<L> defect, L largest) {
    const I length = divided(step.length, plan_.substeps);
    Mask<L> proved = step.active;
    copy(accepted_, n_, box_);
    ellipsoid_.begin_step();
    rate_ = accepted_rate_;
    for (int part = 0; part < plan_.substeps && any(proved); ++part) {
      const I time = step.during(L(part) / L(plan_.substeps), L(part + 1) / L(plan_.substeps));
      if (part == 0 && !plan_.jacobian_varies) linearise(time, length);
      const L shift = plan_.jacobian_varies ? rate_ * length.hi : comparison_.shift();
      const L margin = exp_above(min(shift, L(plan_.comparison_reach) * 2)) * 3;
      for (int i = 0; i < n_; ++i) trial_[i] = fma(box_[i] + defect[i], margin, largest * 0x1p-100);
      Mask<L> confirmed = L::none();
      for (int trial = 0; trial < kTrials && any(proved & !confirmed); ++trial) {
        for (int i = 0; trial > 0 && i < n_; ++i)
          trial_[i] = select(confirmed, trial_[i], max(trial_[i], during_[i] * 3));
        if (plan_.jacobian_varies) {
          for (int i = 0; i < n_; ++i) derivatives_[i][0] = tube(part, i).widened(trial_[i]);
          linearise(time, length);
        }
        confirmed = confirm(defect);
      }
      rate_ = select(proved, comparison_.shift() / length.hi, rate_);
      proved = proved & confirmed;
      for (int i = 0; i < n_; ++i) after_[i] = during_[i] * comparison_.decay();
      if (plan_.ellipsoid) ellipsoid_.advance(jacobian_, comparison_, box_, during_, defect, after_);
      copy(after_, n_, box_);
    }
    return proved;
  }

  /// The step beyond which the comparison series would be loose.
  PAVIOR_INLINE L longest() const { return L(plan_.comparison_reach) * L(plan_.substeps) / rate_; }

  PAVIOR_INLINE void accept(Mask<L> where) {
    accepted_rate_ = select(where, rate_, accepted_rate_);
    copy_where(where, box_, n_, accepted_);
    ellipsoid_.accept(where);
  }

 private:
  static constexpr int kTrials = 4;

  PAVIOR_INLINE void linearise(I time, I length) {
    if (plan_.affine_jacobian.partials.size > 0) return comparison_.set_affine(length);
    derivatives_.evaluate(inputs_.range, time);
    const Table<Partial>& entries = plan_.jacobian.partials;
    for (int e = 0; e < entries.size; ++e) jacobian_[e] = scaled(derivatives_[entries[e].node][0], length);
    comparison_.set(jacobian_);
  }

  // A bound strictly inside the trial box shows that e cannot reach the box's edge.
  PAVIOR_INLINE Mask<L> confirm(Row<L> defect) {
    comparison_.bound(box_, defect, trial_, during_);
    Mask<L> inside = L::all();
    for (int i = 0; i < n_; ++i) inside = inside & (during_[i] < trial_[i]);
    return inside;
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_;
  IntervalSeries<L> derivatives_;
  Models<L> affine_;
  IntervalRow<L> jacobian_;
  Comparison<L> comparison_;
  Ellipsoid<L> ellipsoid_;
  Row<L> accepted_, box_, trial_, during_, after_;
  L rate_{}, accepted_rate_{};
};

}  // namespace pavior
