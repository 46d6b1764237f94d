// The stiff method: implicit steps give a polynomial y in the variables, and its defect bounds the solutions' distance.
#pragma once

#include "kernels/methods/march.h"
#include "kernels/methods/polynomial/readout.h"
#include "kernels/methods/stiff/collocation.h"
#include "kernels/methods/stiff/kernel.h"
#include "kernels/methods/stiff/modal_error.h"

namespace pavior {

template <Lanes L>
class Stiff {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Stiff(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        n_(plan.states),
        size_(plan.basis.size),
        orders_(plan.rhs.order),
        rhs_(plan, plan.rhs, inputs, work),
        readout_(plan, inputs, work),
        fluxes_(plan, inputs, work),
        collocation_(plan, work),
        flow_(plan, work),
        scales_(n_, work),
        tube_(work.intervals(n_)),
        ends_(work.row(n_ * size_)),
        seams_(work.row(n_)),
        middle_(work.row(n_)),
        aim_(work.row(n_)),
        lasting_(work.row(n_)),
        step_error_(work.template value<Error<L>>()),
        length_(work.value()),
        in_time_(work.value()),
        in_all_(work.value()),
        refused_(work.value()) {}

  PAVIOR_KERNEL void start() {
    readout_.start(states(), flow_.error(), scales_);
    flow_.start();
    collocation_.start();
    fill(lasting_, n_, L(0));
    for (int i = 0; i < n_; ++i) rhs_.norms[i].set_remainder({0, 0});
    in_time_ = in_all_ = refused_ = 0;
  }

  PAVIOR_KERNEL Attempt<L> attempt(const Step<L>& step) {
    length_ = step.length.hi;
    if (plan_.damping_input >= 0) inputs_.set_point(plan_.damping_input, L(kDamping) / length_);
    for (int i = 0; i < n_; ++i)
      aim_[i] = allowance(i, readout_.linear_size(states()[i].c), lasting_[i]) * kNewtonShare;
    collocation_.solve(step, states(), aim_, fluxes_, rhs_.polynomials);

    const I middle = step.during(0.5, 0.5);
    for (int k = 0; k < orders_; ++k) rhs_.add_order(k, middle.mid(), length_ * 0.5);
    rhs_.norms.compute(middle.radius_about(middle.mid()) + step.length.width() + 0x1p-1000);
    for (int i = 0; i < n_; ++i) sweep(i);
    const Mask<L> proved =
        flow_.attempt(step, rhs_, tube_, seams_, fluxes_.jacobian_at(middle_, middle.mid()), fluxes_);
    return judge(step, proved);
  }

  PAVIOR_KERNEL void accept(Mask<L> where) {
    if (!any(where)) return;
    collocation_.accept(where, length_);
    flow_.accept(where);
    for (int i = 0; i < n_; ++i) {
      copy_where(where, ends_ + i * size_, size_, states()[i].c);
      scales_.update(i, where, readout_.linear_size(states()[i].c));
      if (plan_.has_corners) scales_.cross(i, where, flow_.error()[i]);
      const Error<L> effect = flow_.effect(i);
      lasting_[i] = select(where, abs(effect.bound - effect.in_time), lasting_[i]);
    }
    in_time_ = select(where, in_time_ + step_error_.in_time, in_time_);
    in_all_ = select(where, in_all_ + step_error_.bound, in_all_);
  }

  PAVIOR_INLINE void observe(I time) { readout_.observe(states(), flow_.error(), time); }
  PAVIOR_INLINE void output(int index, Row<L> model) const { readout_.output(index, model); }
  PAVIOR_INLINE L centre(int i) const { return states()[i].c[0]; }
  PAVIOR_INLINE L time_share() const { return in_time_ / in_all_; }
  PAVIOR_INLINE L influence(int v) const { return readout_.influence(states(), scales_, v); }

 private:
  /// A step's share of the tolerance. Steps span many decades of time, so it does not go by their length.
  static constexpr double kStepShare = 0x1p-4;
  /// Below this share of a state, a step's error is the noise of its own arithmetic.
  static constexpr double kNoise = 0x1p-46;
  /// Truncation in time may add this share of the error so far. Across a corner no step is accurate, so it is larger.
  static constexpr double kErrorShare = 0x1p-8, kCornerShare = 0x1p-4;
  /// A larger share of a state is not hidden by other errors, since it would cause them.
  static constexpr double kCoarsest = 0x1p-9;
  /// The slopes spread with the step's length, so an accurate step may still be too long.
  static constexpr double kLoosest = 0.5;
  /// Newton's method may leave this share of a step's allowance.
  static constexpr double kNewtonShare = 0.25;
  /// The tube is the hull of this many chords.
  static constexpr int kChords = 4;

  /// y between steps.
  PAVIOR_INLINE const Recurrences<L>& states() const { return readout_.states(); }

  /// The error in time that a step may add to a state, beside one of `lasting` that no shorter step would reduce.
  PAVIOR_INLINE L allowance(int i, L size, L lasting) const {
    const L tolerance = greater_of(inputs_.tolerance * kStepShare, L(kNoise));
    const L scale = scales_.own(i, size), hidden = tighter(lasting * kTimeShare, scale * kCoarsest);
    return fma(tolerance, scale, fma(flow_.error()[i], L(kErrorShare), hidden));
  }

  // y stays within (their length)^2 max |y''| / 8 of its chords. Its values at both ends are rounded sums.
  PAVIOR_KERNEL void sweep(int i) {
    const Series<L> y = rhs_.polynomials[i];
    const Norms<L> norms = rhs_.norms[i];
    const Row<L> value = ends_ + i * size_;
    for (int j = 0; j <= kChords; ++j) {
      const L tau = L(j) * (2.0 / kChords) - 1;
      copy(y[orders_ - 1], size_, value);
      for (int k = orders_ - 2; k >= 0; --k) {
        for (int m = 0; m < size_; ++m) value[m] = fma(value[m], tau, y[k][m]);
      }
      const I here = I::around(value[0], norm_of<L>(value + 1, size_ - 1));
      tube_[i] = j == 0 ? here : hull(tube_[i], here);
    }
    L bend = 0;
    for (int k = 2; k < orders_; ++k) bend = fma(norms.of_order(k), L(k * (k - 1)), bend);
    seams_[i] = fma(norms.total(), L(plan_.rounding), L(kTiny));
    tube_[i] = tube_[i].widened(fma(bend, L(0.5 / (kChords * kChords)), seams_[i]));
    middle_[i] = y.c[0];
  }

  PAVIOR_INLINE Attempt<L> judge(const Step<L>& step, Mask<L> proved) {
    const Mask<L> on_switch = fluxes_.on_switch();
    L excess = rough_power(flow_.looseness() / kLoosest, L(orders_) * 0.5);
    step_error_ = {0, 0};
    for (int i = 0; i < n_; ++i) {
      const Error<L> effect = flow_.effect(i);
      const L size = rhs_.norms[i].total(), corner = select(on_switch, flow_.error()[i] * kCornerShare, L(0));
      excess = max(excess, effect.in_time / (allowance(i, size, abs(effect.bound - effect.in_time)) + corner));
      const Error<L> relative = effect * (L(1) / scales_.own(i, size));
      step_error_ = {greater_of(relative.bound, step_error_.bound), greater_of(relative.in_time, step_error_.in_time)};
    }
    // A step that skips a fast transient errs by the same whatever its length, until it is as short as the transient.
    const Mask<L> accurate = excess <= kAcceptedExcess;
    const L transient = L(1) / flow_.fastest_rate();
    const Mask<L> skips = (!accurate) & (length_ > transient) & !(excess * 2 < refused_) & (refused_ > 0);
    refused_ = select(step.active, select(accurate, L(0), tighter(excess, L(0x1p100))), refused_);
    return {proved,    scales_.swamped(flow_.error(), proved | !accurate),
            excess,    select(skips, transient, L(kInfinity)),
            on_switch, scales_.vague(flow_.error())};
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_, size_, orders_;
  Models<L> rhs_;
  Readout<L> readout_;
  Fluxes<L> fluxes_;
  Collocation<L> collocation_;
  ModalError<L> flow_;
  Scales<L> scales_;
  IntervalRow<L> tube_;
  Row<L> ends_, seams_, middle_, aim_, lasting_;
  Error<L>& step_error_;
  L &length_, &in_time_, &in_all_, &refused_;
};

template <Lanes L>
std::size_t StiffKernel<L>::workspace_bytes(const Plan& plan) {
  return bytes_of<L, March<L, Stiff<L>>>(plan);
}

template <Lanes L>
PAVIOR_KERNEL void StiffKernel<L>::run(const Batch& batch, Group& group, void* workspace, int place) {
  drive<L, March<L, Stiff<L>>>(batch, group, workspace, place);
}

}  // namespace pavior
