// The Metzler comparison system, which bounds e' = J e + d component by component over one unit of time.
#pragma once

#include "kernels/methods/polynomial/models.h"

namespace pavior {

/// |e|' <= M |e| + |d|, where M has the upper ends of J on its diagonal and the magnitudes off it. With N = M + shift
/// I, which has no negative entry, g = e^(shift t) |e| obeys g' <= N g + e^(shift t) |d|.
template <Lanes L>
class Comparison {
 public:
  PAVIOR_INLINE Comparison(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        entries_(plan.jacobian.partials),
        diagonal_(work.row(plan.states)),
        off_diagonal_(work.row(entries_.size)),
        spare_(work.row(plan.states)),
        reciprocals_(work.row(plan.comparison_terms + 1)),
        forcing_(work.row(plan.comparison_terms + 1)),
        slopes_(work.row(plan.jacobian_models.partials.size * plan.variables)),
        rates_(work.row(plan.jacobian_models.partials.size)),
        sizes_(work.row(plan.jacobian_models.partials.size)),
        shift_(work.value()),
        decay_(work.value()),
        length_(work.value()) {}

  PAVIOR_INLINE void start() {
    for (int k = 1; k <= plan_.comparison_terms; ++k) reciprocals_[k] = L(1) / L(k);
  }

  PAVIOR_KERNEL void set(IntervalRow<L> jacobian) {
    fill(diagonal_, plan_.states, L(0));
    shift_ = 0;
    for (int e = 0; e < entries_.size; ++e) {
      const bool diagonal = entries_[e].row == entries_[e].column;
      off_diagonal_[e] = diagonal ? L(0) : jacobian[e].magnitude();
      if (!diagonal) continue;
      diagonal_[entries_[e].row] = jacobian[e].hi;
      shift_ = max(shift_, -jacobian[e].hi);
    }
    apply_shift();
  }

  /// For a Jacobian that depends on the inputs alone: bounds each entry of M by rate + slopes s. Unlike ranges, these
  /// keep the fact that what one state loses another gains, whatever the parameters.
  PAVIOR_KERNEL void prepare_affine(const Models<L>& jacobian) {
    const Table<Partial>& partials = plan_.jacobian_models.partials;
    for (int e = 0; e < partials.size; ++e) {
      const Series<L> p = jacobian.polynomials[partials[e].node];
      L rest = jacobian.norms[partials[e].node].remainder().bound, spread = 0;
      for (int m = 1; m < p.size; ++m) (m <= plan_.variables ? spread : rest) += abs(p.c[m]);
      // |J| <= sign J + 2 max(0, -sign J).
      const bool diagonal = partials[e].row == partials[e].column;
      const L sign = diagonal ? L(1) : select(p.c[0] < 0, L(-1), L(1));
      const L wrong = diagonal ? L(0) : max(spread + rest - abs(p.c[0]), L(0));
      const Mask<L> sloped = wrong * 4 <= spread;
      rates_[e] = fma(sign, p.c[0], rest + select(sloped, wrong * 2, spread));
      for (int v = 0; v < plan_.variables; ++v) {
        slopes_[e * plan_.variables + v] = p.size > 1 ? select(sloped, sign * p.c[1 + v], L(0)) : L(0);
      }
      sizes_[e] = spread;
    }
  }

  PAVIOR_KERNEL void set_affine(Interval<L> length) {
    // The slack covers the length's width, and the rounding of the signed sums of slopes in `bound`.
    const L slack = fma(length.hi, L(plan_.rounding), length.width());
    fill(diagonal_, plan_.states, L(0));
    shift_ = 0;
    length_ = length.hi;
    for (int e = 0; e < entries_.size; ++e) {
      const L entry = fma(rates_[e], length_, (abs(rates_[e]) + sizes_[e]) * slack);
      const bool diagonal = entries_[e].row == entries_[e].column;
      off_diagonal_[e] = diagonal ? L(0) : entry;
      if (!diagonal) continue;
      diagonal_[entries_[e].row] = entry;
      shift_ = max(shift_, fma(sizes_[e], length_, -entry));
    }
    apply_shift();
  }

  PAVIOR_INLINE L shift() const { return shift_; }
  /// At least e^-shift, which turns a bound on g(1) into one on |e(1)|.
  PAVIOR_INLINE L decay() const { return decay_; }
  /// At least e^shift.
  PAVIOR_INLINE L growth() const { return forcing_[plan_.comparison_terms]; }

  /// While g stays within `trial`, it stays within `out`: the integral inequality for g, iterated, in Horner's form.
  PAVIOR_KERNEL void bound(Row<L> start, Row<L> defect, Row<L> trial, Row<L> out) const {
    const Partial* const entries = entries_.begin();
    const int n = plan_.states, count = entries_.size;
    Row<L> from = trial;
    for (int k = plan_.comparison_terms; k >= 1; --k) {
      const Row<L> to = k % 2 == 1 ? out : spare_;
      const L forcing = forcing_[k], reciprocal = reciprocals_[k];
      for (int i = 0, e = 0; i < n; ++i) {
        L rate = fma(diagonal_[i], from[i], defect[i] * forcing);
        const int first = e;
        for (; e < count && entries[e].row == i; ++e) rate = fma(off_diagonal_[e], from[entries[e].column], rate);
        if (plan_.jacobian_form == JacobianForm::kAffine) rate = fma(worst_slopes(first, e, from), length_, rate);
        to[i] = fma(rate, reciprocal, start[i]);
      }
      from = to;
    }
  }

 private:
  PAVIOR_INLINE void apply_shift() {
    for (int i = 0; i < plan_.states; ++i) diagonal_[i] += shift_;
    // Taylor's theorem for e^shift, with its terms as upper bounds and as lower bounds.
    L above = exp_above(shift_), minus_below = -1;
    for (int k = plan_.comparison_terms; k >= 1; --k) {
      forcing_[k] = above;
      above = fma(shift_ * reciprocals_[k], above, L(1));
      minus_below = fma(mul_down(shift_, reciprocals_[k] * (1 - 2 * kUlp)), minus_below, L(-1));
    }
    decay_ = L(1) / -minus_below;
  }

  // For each s, N(s) has no negative entry, so g <= b gives N(s) g <= N(0) b + the sum over v of |slopes_v b|.
  PAVIOR_INLINE L worst_slopes(int first, int end, Row<L> b) const {
    L total = kTiny * kTiny;
    for (int v = 0; v < plan_.variables; ++v) {
      L sum = 0;
      for (int e = first; e < end; ++e) sum = fma(slopes_[e * plan_.variables + v], b[entries_[e].column], sum);
      total += abs(sum);
    }
    return total;
  }

  const Plan& plan_;
  const Table<Partial>& entries_;
  Row<L> diagonal_, off_diagonal_, spare_, reciprocals_, forcing_, slopes_, rates_, sizes_;
  L &shift_, &decay_, &length_;
};

}  // namespace pavior
