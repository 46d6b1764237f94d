// The polynomial part of a step's defect: R = length N P_v - 2 dy/dtau.
#pragma once

#include "kernels/methods/polynomial/models.h"
#include "kernels/methods/stiff/rows.h"

namespace pavior {

/// R vanishes at the nodes, so its powers of tau cancel. It is measured in Chebyshev's basis, where they do not.
template <Lanes L>
class Defect {
 public:
  PAVIOR_INLINE Defect(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        n_(plan.states),
        orders_(plan.rhs.order),
        count_(orders_ * plan.basis.size),
        to_chebyshev_(work.row(orders_ * orders_)),
        coefficients_(work.row(n_ * count_)),
        spare_(work.row(count_)),
        weights_(work.row(n_)),
        norms_(work.row(n_)),
        rounding_(work.row(n_)) {}

  PAVIOR_INLINE void start() { broadcast<L>(plan_.radau.to_chebyshev, to_chebyshev_); }

  PAVIOR_KERNEL void find(const Models<L>& rhs, Interval<L> length) {
    const int size = plan_.basis.size;
    const Yield* yield = plan_.stoichiometry.begin();
    for (int i = 0; i < n_; ++i) {
      L terms = 0, slip = kTiny;
      fill(spare_ + (count_ - size), size, L(0));
      for (int k = 1; k < orders_; ++k) {
        Algebra<L>::multiply(spare_ + (k - 1) * size, -2 * k, rhs.polynomials[i][k], size);
        terms = fma(rhs.norms[i].of_order(k), L(2 * k), terms);
      }
      for (; yield < plan_.stoichiometry.end() && yield->state == i; ++yield) {
        const int node = plan_.rhs.results[yield->flux];
        const Series<L> flux = rhs.polynomials[node];
        const Interval<L> weight = scaled(Interval<L>::from(yield->weight), length);
        for (int k = 0; k < flux.orders; ++k) add_multiple<L>(spare_ + k * size, weight.hi, flux[k], flux.size);
        terms = fma(abs(weight.hi), rhs.norms[node].total(), terms);
        slip = fma(weight.width(), rhs.norms[node].total(), slip);
      }
      mix_rows<L>(coefficients_ + i * count_, to_chebyshev_, orders_, orders_, spare_, size);
      norms_[i] = norm_of<L>(coefficients_ + i * count_, count_);
      rounding_[i] = fma(terms, L(plan_.rounding), slip);
    }
  }

  /// At least |R_i|.
  PAVIOR_INLINE Error<L> of_state(int i) const { return {norms_[i] + rounding_[i], norms_[i]}; }

  /// At least |w R| for every w in `weights`.
  PAVIOR_KERNEL Error<L> of_sum(IntervalRow<L> weights) {
    L rounding = weighted_size<L>(weights, rounding_, n_) + kTiny;
    for (int i = 0; i < n_; ++i) {
      weights_[i] = weights[i].hi;
      rounding = fma(fma(abs(weights_[i]), L(plan_.rounding), weights[i].width()), norms_[i], rounding);
    }
    mix_rows<L>(spare_, weights_, 1, n_, coefficients_, count_);
    const L norm = norm_of<L>(spare_, count_);
    return {norm + rounding, norm};
  }

 private:
  const Plan& plan_;
  int n_, orders_, count_;
  Row<L> to_chebyshev_, coefficients_, spare_, weights_, norms_, rounding_;
};

}  // namespace pavior
