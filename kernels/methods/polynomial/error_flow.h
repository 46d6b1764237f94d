// Bounds e = x - y, the distance of the true solutions from the polynomial, across a step.
#pragma once

#include "kernels/methods/polynomial/ellipsoid.h"
#include "kernels/methods/polynomial/jacobian.h"

namespace pavior {

/// e' = J e + defect + jump, with J and the jump term taken over y plus a trial box, for as long as e stays in that
/// box.
template <Lanes L>
class ErrorFlow {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE ErrorFlow(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        n_(plan.states),
        tube_(plan, inputs, work),
        jacobian_(work.intervals(plan.jacobian.partials.size)),
        comparison_(plan, work),
        ellipsoid_(plan, work),
        accepted_(work.row(n_)),
        box_(work.row(n_)),
        trial_(work.row(n_)),
        during_(work.row(n_)),
        after_(work.row(n_)),
        forcing_(work.row(n_)),
        jumps_(work.row(n_)),
        rate_(work.value()),
        accepted_rate_(work.value()) {}

  /// |e| at the end of the last accepted step. Fill it before `start`.
  PAVIOR_INLINE Row<L> error() const { return accepted_; }
  /// What jump terms added to it in the last attempt, roughly.
  PAVIOR_INLINE L jumps(int i) const { return jumps_[i]; }
  PAVIOR_INLINE TubeJacobian<L>& jacobian() { return tube_; }

  PAVIOR_INLINE void start() {
    rate_ = accepted_rate_ = 0;
    comparison_.start();
    ellipsoid_.start(accepted_);
    prepared_row_ = -1;
  }

  /// `defect` bounds |y' - f(y)| times the length of a part of the step.
  PAVIOR_KERNEL Mask<L> attempt(const Step<L>& step, Row<L> defect, L largest) {
    if (plan_.jacobian_form == JacobianForm::kAffine && prepared_row_ != inputs_.schedule_row) {
      comparison_.prepare_affine(tube_.constant_models());
      prepared_row_ = inputs_.schedule_row;
    }
    const I length = divided(step.length, plan_.substeps);
    Mask<L> proved = step.active;
    copy(accepted_, n_, box_);
    fill(jumps_, n_, L(0));
    ellipsoid_.begin_step();
    rate_ = accepted_rate_;
    for (int part = 0; part < plan_.substeps && any(proved); ++part) {
      const Part here{part, step.during(L(part) / L(plan_.substeps), L(part + 1) / L(plan_.substeps)), length};
      const Mask<L> confirmed = enclose(here, proved, defect, largest);
      rate_ = select(proved, comparison_.shift() / length.hi, rate_);
      proved = proved & confirmed;
      for (int i = 0; i < n_; ++i) {
        after_[i] = during_[i] * comparison_.decay();
        jumps_[i] += forcing_[i] - defect[i];
      }
      if (plan_.ellipsoid) ellipsoid_.advance(jacobian_, comparison_, box_, during_, forcing_, after_);
      copy(after_, n_, box_);
    }
    return proved;
  }

  /// The step beyond which the comparison series would be loose.
  PAVIOR_INLINE L longest() const { return L(plan_.comparison_reach) * L(plan_.substeps) / abs(rate_); }

  /// Adds a change of the polynomial at the end of the attempted step.
  PAVIOR_INLINE void widen(Row<L> by) {
    for (int i = 0; i < n_; ++i) box_[i] += by[i];
    if (plan_.ellipsoid) ellipsoid_.widen(by);
  }

  PAVIOR_INLINE void accept(Mask<L> where) {
    accepted_rate_ = select(where, rate_, accepted_rate_);
    copy_where(where, box_, n_, accepted_);
    ellipsoid_.accept(where);
  }

 private:
  static constexpr int kTrials = 4;

  struct Part {
    int index;
    I time, length;
  };

  // A bound strictly inside the trial box shows that e cannot reach the box's edge.
  PAVIOR_INLINE Mask<L> enclose(const Part& part, Mask<L> wanted, Row<L> defect, L largest) {
    if (part.index == 0 && !plan_.jacobian_varies) linearise(part);
    const L shift = plan_.jacobian_varies ? rate_ * part.length.hi : comparison_.shift();
    const L margin = exp_above(min(shift, L(plan_.comparison_reach) * 2)) * 3;
    // Some of the trial box stays in the bound, so only a state with no error to go by takes one from the largest.
    for (int i = 0; i < n_; ++i) {
      const L own = box_[i] + defect[i];
      trial_[i] = fma(own, margin, select(own > kTiny * 0x1p40, L(0), largest * 0x1p-100));
    }
    Mask<L> confirmed = L::none();
    for (int trial = 0; trial < kTrials && any(wanted & !confirmed); ++trial) {
      for (int i = 0; trial > 0 && i < n_; ++i)
        trial_[i] = select(confirmed, trial_[i], max(trial_[i], during_[i] * 3));
      bound(part, defect);
      confirmed = L::all();
      for (int i = 0; i < n_; ++i) confirmed = confirmed & (during_[i] < trial_[i]);
    }
    // The confirmed bound is a smaller box for e, in which fewer switches are within reach. Its own shift may be
    // larger.
    if (plan_.sides.size > 0) {
      copy(during_, n_, trial_);
      bound(part, defect, true);
    }
    return confirmed;
  }

  PAVIOR_INLINE void linearise(const Part& part) {
    if (plan_.jacobian_form == JacobianForm::kAffine) return comparison_.set_affine(part.length);
    tube_.evaluate(part.index, trial_, part.time, part.length, jacobian_);
    comparison_.set(jacobian_);
  }

  PAVIOR_KERNEL void bound(const Part& part, Row<L> defect, bool trial_bounds_e_alone = false) {
    if (plan_.jacobian_varies) linearise(part);
    for (int i = 0; i < n_; ++i) {
      forcing_[i] = plan_.sides.size > 0 ? fma(tube_.jump(i), part.length.hi, defect[i]) : defect[i];
      if (trial_bounds_e_alone) trial_[i] = trial_[i] * comparison_.growth();
    }
    comparison_.bound(box_, forcing_, trial_, during_);
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_;
  int prepared_row_ = -1;  ///< of the schedule, for the affine form
  TubeJacobian<L> tube_;
  IntervalRow<L> jacobian_;
  Comparison<L> comparison_;
  Ellipsoid<L> ellipsoid_;
  Row<L> accepted_, box_, trial_, during_, after_, forcing_, jumps_;
  L &rate_, &accepted_rate_;
};

}  // namespace pavior
