// Polynomial models of the algebraic variables at t0, after Rajyaguru et al.
#pragma once

#include "kernels/methods/hansen_sengupta.h"
#include "kernels/methods/polynomial/models.h"

namespace pavior {

template <Lanes L>
class ConsistentStart {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE ConsistentStart(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        solver_(plan, work),
        g_(plan, plan.constraint_models, inputs, work),
        box_(work.intervals(solver_.count() > 0 ? plan.states : 0)),
        residual_(work.row(solver_.count())) {}

  /// Completes the states' first order and their errors, given those of the differential ones.
  PAVIOR_KERNEL void complete(const Recurrences<L>& states, Row<L> error) {
    const int first = solver_.first(), size = plan_.basis.size;
    if (solver_.count() == 0) return;
    const I time = I::from(plan_.start);
    for (int i = 0; i < first; ++i) box_[i] = range(states[i].c).widened(error[i]);
    solver_.solve(box_, inputs_.range, time);
    for (int i = 0; i < plan_.states; ++i) {
      if (i >= first) {
        fill(states[i].c, size, L(0));
        states[i].c[0] = box_[i].mid();
      }
      copy(states[i].c, size, g_.polynomials[i].c);
      g_.norms[i].set_remainder({i < first ? error[i] : L(0), 0});
    }
    for (int iteration = 0; iteration < kIterations; ++iteration) improve(time);
    g_.evaluate(time);
    for (int j = 0; j < solver_.count(); ++j) {
      const Norms<L> g = g_.norms[plan_.constraint_models.results[j]];
      residual_[j] = g.total() + g.remainder().bound;
      copy(g_.polynomials[first + j].c, size, states[first + j].c);
      box_[first + j] = hull(box_[first + j], range(states[first + j].c));
    }
    solver_.distance(box_, inputs_.range, time, residual_, error + first);
  }

 private:
  static constexpr int kIterations = 24;

  PAVIOR_INLINE I range(Row<L> c) const {
    L radius = 0;
    for (int m = 1; m < plan_.basis.size; ++m) radius += abs(c[m]);
    return I::around(c[0], radius);
  }

  // y -= Y g(x, y).
  PAVIOR_INLINE void improve(I time) {
    g_.add_order(0, time.mid(), 0);
    for (int j = 0; j < solver_.count(); ++j) {
      const Series<L> g = g_.polynomials[plan_.constraint_models.results[j]];
      for (int i = 0; i < solver_.count(); ++i) {
        const Row<L> y = g_.polynomials[solver_.first() + i].c;
        for (int m = 0; m < g.size; ++m) y[m] = fma(-solver_.inverse(i, j), g.c[m], y[m]);
      }
    }
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  HansenSengupta<L> solver_;
  Models<L> g_;
  IntervalRow<L> box_;
  Row<L> residual_;
};

}  // namespace pavior
