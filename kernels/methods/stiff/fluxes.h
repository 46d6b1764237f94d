// The fluxes v in x' = N v(x), and their slopes G, in interval arithmetic.
#pragma once

#include "kernels/methods/polynomial/models.h"
#include "kernels/methods/stiff/rows.h"

namespace pavior {

template <Lanes L>
class Fluxes {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Fluxes(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        n_(plan.states),
        count_(plan.rhs.results.size),
        values_(plan.jacobian, work),
        centres_(work.intervals(plan.inputs.size)),
        slopes_(work.intervals(count_ * n_)),
        jacobian_(work.row(n_ * n_)),
        remainders_(work.row(count_)),
        in_time_(work.row(count_)) {}

  /// An estimate of N G at a point, with zero for a slope that does not exist there.
  PAVIOR_KERNEL Row<L> jacobian_at(Row<L> states, L time) {
    for (int i = 0; i < plan_.inputs.size; ++i) centres_[i] = I::point(inputs_.centre[i]);
    for (int i = 0; i < n_; ++i) values_[i][0] = I::point(states[i]);
    evaluate(centres_, I::point(time));
    fill(jacobian_, n_ * n_, L(0));
    for (const Yield& yield : plan_.stoichiometry) {
      for (int j = 0; j < n_; ++j) {
        const L slope = slopes_[yield.flux * n_ + j].mid();
        jacobian_[yield.state * n_ + j] += select(is_finite(slope), slope * yield.weight.lo, L(0));
      }
    }
    return jacobian_;
  }

  /// While x is within `trial` of y, whose ranges are `tube`, v(x) = P_v + G (x - y) + a remainder, with G in `slopes`.
  /// Returns where the fluxes are defined throughout.
  PAVIOR_KERNEL Mask<L> linearise(const Models<L>& models, IntervalRow<L> tube, Row<L> trial, I time) {
    for (int i = 0; i < n_; ++i) values_[i][0] = tube[i].widened(trial[i]);
    evaluate(inputs_.range, time);
    Mask<L> defined = L::all();
    for (int f = 0; f < count_; ++f) {
      const Error<L> error = models.norms[plan_.rhs.results[f]].remainder();
      remainders_[f] = error.bound;
      in_time_[f] = error.in_time;
      defined = defined & values_.result(f).is_bounded();
      if (plan_.smoothness[f] != Smoothness::kSmooth) cross_corner(f, models);
    }
    return defined;
  }

  /// G, a row for each flux.
  PAVIOR_INLINE IntervalRow<L> slopes() const { return slopes_; }
  PAVIOR_INLINE Row<L> remainders() const { return remainders_; }
  /// Estimates of the parts of those that a shorter step would remove.
  PAVIOR_INLINE Row<L> in_time() const { return in_time_; }
  PAVIOR_INLINE Mask<L> on_switch() const { return values_.on_switch(); }

 private:
  PAVIOR_INLINE void evaluate(IntervalRow<L> inputs, I time) {
    values_.evaluate(inputs, time);
    fill(slopes_, count_ * n_, I{0, 0});
    for (const Partial& p : plan_.jacobian.partials) slopes_[p.row * n_ + p.column] = values_[p.node][0];
  }

  // Across a jump, or a root of zero, G = 0 and |v(x) - P_v| <= |range of v - range of P_v|.
  PAVIOR_INLINE void cross_corner(int f, const Models<L>& models) {
    const IntervalRow<L> slopes = slopes_ + f * n_;
    Mask<L> sloped = plan_.smoothness[f] == Smoothness::kJumps ? !on_switch() : L::all();
    for (int j = 0; j < n_; ++j) sloped = sloped & slopes[j].is_bounded();
    for (int j = 0; j < n_; ++j) slopes[j] = select(sloped, slopes[j], I{0, 0});
    const int node = plan_.rhs.results[f];
    const I polynomial = I::around(models.polynomials[node].c[0], models.norms[node].variation());
    remainders_[f] = select(sloped, remainders_[f], (values_.result(f) - polynomial).magnitude());
    in_time_[f] = select(on_switch(), remainders_[f], in_time_[f]);
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_, count_;
  IntervalSeries<L> values_;
  IntervalRow<L> centres_, slopes_;
  Row<L> jacobian_, remainders_, in_time_;
};

}  // namespace pavior
