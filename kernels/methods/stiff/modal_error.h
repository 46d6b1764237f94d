// Bounds e = x - y across a stiff step, both state by state and mode by mode.
#pragma once

#include "kernels/methods/stiff/defect.h"
#include "kernels/methods/stiff/fluxes.h"
#include "kernels/methods/stiff/metzler_flow.h"
#include "kernels/methods/stiff/modes.h"

namespace pavior {

/// e' = length N (G e + remainders) + R, and so z = T e obeys z' = length (T N) (G T^-1 z + remainders) + T R. A slow
/// row of T N is nearly zero for a fast flux, so however wide that flux's slopes and remainder are, they cancel.
template <Lanes L>
class ModalError {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE ModalError(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        n_(plan.states),
        fluxes_(plan.rhs.results.size),
        modes_(n_, work),
        defect_(plan, work),
        flow_(n_, work),
        accepted_inverse_(work.intervals(n_ * n_)),
        yields_(work.intervals(n_ * fluxes_)),
        slopes_(work.intervals(fluxes_ * n_)),
        row_(work.intervals(n_)),
        states_(n_, work),
        in_modes_(n_, work),
        trial_(work.row(n_)),
        modal_defect_(work.row(2 * n_)),
        effects_(work.row(2 * n_)),
        looseness_(work.value()) {}

  /// |e| at the end of the last accepted step. Fill it before `start`.
  PAVIOR_INLINE Row<L> error() const { return states_.accepted; }

  PAVIOR_INLINE void start() {
    defect_.start();
    copy(states_.accepted, n_, in_modes_.accepted);
    for (int e = 0; e < n_ * n_; ++e) accepted_inverse_[e] = I::point(e % (n_ + 1) == 0 ? 1 : 0);
  }

  /// `tube` holds y, and `seams` bounds the jumps of y at either end of the step. `jacobian` only steers.
  PAVIOR_KERNEL Mask<L> attempt(const Step<L>& step, const Models<L>& rhs, IntervalRow<L> tube, Row<L> seams,
                                Row<L> jacobian, Fluxes<L>& fluxes) {
    modes_.find(jacobian, step.start.hi - plan_.start.lo + step.length.hi);
    defect_.find(rhs, step.length);
    enter(seams);
    for (int i = 0; i < n_; ++i) trial_[i] = fma(states_.start[i], margin(0), tube[i].width() * kTrialShare);
    // A bound strictly inside the trial box shows that e cannot reach the box's edge.
    Mask<L> proved = L::none(), trying = step.active;
    for (int trial = 0; trial < (plan_.has_corners ? kTrialsAtRoots : kTrials) && any(trying); ++trial) {
      for (int i = 0; trial > 0 && i < n_; ++i)
        trial_[i] = select(trying, max(trial_[i], states_.during[i] * margin(trial)), trial_[i]);
      const Mask<L> defined = fluxes.linearise(rhs, tube, trial_, step.during(0, 1));
      bound_states(fluxes, step.length);
      bound_modes(fluxes, step.length);
      proved = step.active & defined;
      Mask<L> hopeful = proved;
      for (int i = 0; i < n_; ++i) {
        proved = proved & (states_.during[i] < trial_[i]);
        hopeful = hopeful & is_finite(states_.during[i]);
      }
      trying = hopeful & !proved;
    }
    for (int i = 0; i < n_; ++i) {
      states_.after[i] += seams[i];
      in_modes_.after[i] += weighted_size<L>(modes_.forward() + i * n_, seams, n_);
    }
    return proved;
  }

  /// An estimate of what the attempted step's defect adds to a state's error.
  PAVIOR_INLINE Error<L> effect(int i) const {
    const IntervalRow<L> row = modes_.inverse() + i * n_;
    return {weighted_size<L>(row, effects_, n_), weighted_size<L>(row, effects_ + n_, n_)};
  }

  /// An estimate of the power of e by which the spread of the slopes inflates a slow mode's error in the step.
  PAVIOR_INLINE L looseness() const { return looseness_; }

  /// An estimate of the fastest decay.
  PAVIOR_INLINE L fastest_rate() const {
    L fastest = 0;
    for (int i = 0; i < n_; ++i) fastest = greater_of(-modes_.rate(i), fastest);
    return fastest;
  }

  PAVIOR_INLINE void accept(Mask<L> where) {
    copy_where(where, states_.after, n_, states_.accepted);
    copy_where(where, in_modes_.after, n_, in_modes_.accepted);
    copy_where(where, modes_.inverse(), n_ * n_, accepted_inverse_);
  }

 private:
  /// At a root of zero each trial only halves the exponent of the box.
  static constexpr int kTrials = 3, kTrialsAtRoots = 12;
  /// The first trial box is a multiple of the error, and a share of the tube that hardly widens the slopes.
  static constexpr double kTrialMargin = 3, kTrialShare = 0x1p-5;

  /// A switch within the trial box widens the error, so near one the box starts tight.
  PAVIOR_INLINE L margin(int trial) const {
    return plan_.has_corners ? fma(L(trial * trial), L(0.0625), L(1.0625)) : L(kTrialMargin);
  }

  /// Bounds on the sizes of e or of z.
  struct Sizes {
    Row<L> accepted, start, during, after;

    PAVIOR_INLINE Sizes(int n, Workspace<L>& work)
        : accepted(work.row(n)), start(work.row(n)), during(work.row(n)), after(work.row(n)) {}
  };

  /// out += factor row.
  PAVIOR_KERNEL void add_product(IntervalRow<L> out, I factor, IntervalRow<L> row) const {
    for (int j = 0; j < n_; ++j) out[j] += factor * row[j];
  }

  /// row_ = weights times a matrix of n columns.
  PAVIOR_INLINE void multiply(IntervalRow<L> weights, int count, IntervalRow<L> matrix) {
    fill(row_, n_, I{0, 0});
    for (int k = 0; k < count; ++k) add_product(row_, weights[k], matrix + k * n_);
  }

  // |z| <= |T T_old^-1| |z_old|, and |z| <= |T| |e|.
  PAVIOR_KERNEL void enter(Row<L> seams) {
    for (int i = 0; i < n_; ++i) states_.start[i] = states_.accepted[i] + seams[i];
    fill(yields_, n_ * fluxes_, I{0, 0});
    for (int i = 0; i < n_; ++i) {
      const IntervalRow<L> forward = modes_.forward() + i * n_;
      multiply(forward, n_, accepted_inverse_);
      in_modes_.start[i] =
          tighter(weighted_size<L>(row_, in_modes_.accepted, n_) + weighted_size<L>(forward, seams, n_),
                  weighted_size<L>(forward, states_.start, n_));
      for (const Yield& yield : plan_.stoichiometry) {
        yields_[i * fluxes_ + yield.flux] += forward[yield.state] * I::from(yield.weight);
      }
      const Error<L> defect = defect_.of_sum(forward);
      modal_defect_[i] = defect.bound;
      modal_defect_[n_ + i] = defect.in_time;
    }
  }

  PAVIOR_KERNEL void bound_states(const Fluxes<L>& fluxes, I length) {
    const Yield* yield = plan_.stoichiometry.begin();
    for (int i = 0; i < n_; ++i) {
      L remainder = 0;
      fill(row_, n_, I{0, 0});
      for (; yield < plan_.stoichiometry.end() && yield->state == i; ++yield) {
        const I weight = I::from(yield->weight);
        add_product(row_, weight, fluxes.slopes() + yield->flux * n_);
        remainder = fma(weight.magnitude(), fluxes.remainders()[yield->flux], remainder);
      }
      flow_.set_row(i, row_, length, fma(remainder, length.hi, defect_.of_state(i).bound));
    }
    flow_.bound(states_.start, states_.during, states_.after);
  }

  // |e| <= |T^-1| |z|, where that is the better bound.
  PAVIOR_KERNEL void bound_modes(const Fluxes<L>& fluxes, I length) {
    fill(slopes_, fluxes_ * n_, I{0, 0});
    for (const Partial& p : plan_.jacobian.partials) {
      add_product(slopes_ + p.row * n_, fluxes.slopes()[p.row * n_ + p.column], modes_.inverse() + p.column * n_);
    }
    for (int i = 0; i < n_; ++i) {
      const IntervalRow<L> yields = yields_ + i * fluxes_;
      const L forcing = fma(weighted_size<L>(yields, fluxes.remainders(), fluxes_), length.hi, modal_defect_[i]);
      multiply(yields, fluxes_, slopes_);
      flow_.set_row(i, row_, length, forcing);
      const L kept = L(1) / fma(max(-modes_.rate(i), L(0)), length.hi, L(1));
      looseness_ = greater_of(row_[i].width() * length.hi * (kept * kept), i == 0 ? L(0) : looseness_);
      effects_[i] = forcing * kept;
      effects_[n_ + i] =
          fma(weighted_size<L>(yields, fluxes.in_time(), fluxes_), length.hi, modal_defect_[n_ + i]) * kept;
    }
    flow_.bound(in_modes_.start, in_modes_.during, in_modes_.after);
    for (int i = 0; i < n_; ++i) {
      const IntervalRow<L> inverse = modes_.inverse() + i * n_;
      states_.during[i] = tighter(states_.during[i], weighted_size<L>(inverse, in_modes_.during, n_));
      states_.after[i] = tighter(states_.after[i], weighted_size<L>(inverse, in_modes_.after, n_));
    }
  }

  const Plan& plan_;
  int n_, fluxes_;
  Modes<L> modes_;
  Defect<L> defect_;
  MetzlerFlow<L> flow_;
  IntervalRow<L> accepted_inverse_, yields_, slopes_, row_;
  Sizes states_, in_modes_;
  Row<L> trial_, modal_defect_, effects_;
  L& looseness_;
};

}  // namespace pavior
