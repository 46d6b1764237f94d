// The Jacobian of the right-hand side over a part of a step, around the polynomial solution.
#pragma once

#include "kernels/methods/polynomial/models.h"

namespace pavior {

template <Lanes L>
class TubeJacobian {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE TubeJacobian(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        entries_(plan.jacobian.partials.size),
        modelled_(plan.jacobian_form == JacobianForm::kModels),
        intervals_(plan.jacobian, work),
        models_(plan, plan.jacobian_models, inputs, work),
        tubes_(work.intervals((modelled_ ? entries_ : plan.states) * plan.substeps)),
        state_errors_(work.row(plan.states)),
        time_error_(work.value()) {}

  /// For a Jacobian that depends on the inputs alone.
  PAVIOR_INLINE const Models<L>& constant_models() {
    models_.evaluate(I::from(plan_.start));
    return models_;
  }

  /// Reads a step's polynomials. They were expanded at `time` with length `h`, within `time_error`.
  PAVIOR_KERNEL void prepare(const Models<L>& rhs, L time, L h, L time_error) {
    time_error_ = time_error;
    for (int i = 0; i < plan_.states; ++i) {
      const Series<L> y = rhs.polynomials[i];
      state_errors_[i] = rhs.norms[i].remainder().bound;
      modelled_ ? copy(y.c, y.orders * y.size, models_.polynomials[i].c)
                : sweep(y, rhs.norms[i], tubes_ + i * plan_.substeps);
    }
    for (const Side& side : plan_.sides) {
      inputs_.range[side.input] = I::point(select(rhs.polynomials[side.node].c[0] >= 0, L(1), L(-1)));
    }
    if (!modelled_) return;
    for (int k = 0; k < plan_.rhs.order; ++k) models_.add_order(k, time, h);
    for (int e = 0; e < entries_; ++e) {
      const int node = plan_.jacobian_models.partials[e].node;
      sweep(models_.polynomials[node], models_.norms[node], tubes_ + e * plan_.substeps);
    }
  }

  /// The entries, times `length`, wherever a solution can be while it is within `trial` of the polynomial.
  PAVIOR_KERNEL void evaluate(int part, Row<L> trial, I time, I length, IntervalRow<L> out) {
    for (int i = 0; plan_.jacobian_varies && i < plan_.states; ++i) {
      const L distance = state_errors_[i] + trial[i];
      modelled_ ? models_.norms[i].set_remainder({distance, 0})
                : void(intervals_[i][0] = tubes_[i * plan_.substeps + part].widened(distance));
    }
    modelled_ ? models_.norms.compute(time_error_) : intervals_.evaluate(inputs_.range, time);
    for (int e = 0; e < entries_; ++e) {
      const I entry = modelled_ ? tubes_[e * plan_.substeps + part].widened(
                                      models_.norms[plan_.jacobian_models.partials[e].node].remainder().bound)
                                : intervals_[plan_.jacobian.partials[e].node][0];
      out[e] = scaled(entry, length);
    }
  }

  /// The jump term of the generalised derivative: how far f_i may there be from the branches that the polynomial took.
  PAVIOR_INLINE L jump(int i) const { return intervals_.result(i).magnitude(); }

 private:
  // The polynomial's range in each part. Between two times a function stays within (their distance)^2 max|y''| / 8 of
  // its chord.
  PAVIOR_KERNEL void sweep(const Series<L>& y, const Norms<L>& norms, IntervalRow<L> parts) const {
    const L part = L(1) / L(plan_.substeps);
    L rest = fma(norms.total(), L(plan_.rounding), L(kTiny));
    for (int q = 2; q <= norms.degree; ++q) rest += norms.of_degree(q);
    I previous{};
    for (int j = 0; j <= plan_.substeps; ++j) {
      const L tau = part * L(j);
      const int last = j == 0 ? 0 : y.orders - 1;
      L centre = 0, radius = 0, bend = 0;
      for (int m = 0; m < least(y.size, plan_.variables + 1); ++m) {
        L value = y[last][m];
        for (int k = last - 1; k >= 0; --k) value = fma(value, tau, y[k][m]);
        m == 0 ? void(centre = value) : void(radius += abs(value));
      }
      for (int k = last; k >= 2; --k) bend = fma(bend, tau, norms.of_order(k) * L(k * (k - 1)));
      const I here = I::around(centre, radius);
      if (j > 0) parts[j - 1] = hull(previous, here).widened(fma(bend, part * part * 0.125, rest));
      previous = here;
    }
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int entries_;
  bool modelled_;
  IntervalSeries<L> intervals_;
  Models<L> models_;
  IntervalRow<L> tubes_;
  Row<L> state_errors_;
  L& time_error_;
};

}  // namespace pavior
