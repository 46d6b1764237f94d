// Sets the inputs Y with which a tape solves implicit equations M x' = f as (Y M) x' = Y f.
#pragma once

#include "kernels/methods/interval_series.h"
#include "kernels/methods/inverse.h"

namespace pavior {

/// The solution does not depend on Y, so each step may have its own: the inverse of M at the centre of the states.
template <Lanes L>
class Preconditioner {
 public:
  PAVIOR_INLINE Preconditioner(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        entries_(plan.matrices, work),
        centres_(work.intervals(plan.blocks.size > 0 ? plan.inputs.size : 0)),
        matrix_(work.row(plan.matrices.results.size)),
        inverse_(work.row(plan.matrices.results.size)) {}

  template <class Integrator>
  PAVIOR_INLINE void update(const Integrator& method, Interval<L> time, Inputs<L>& inputs) {
    if (plan_.blocks.size == 0) return;
    for (int i = 0; i < plan_.states; ++i) entries_[i][0] = Interval<L>::point(method.centre(i));
    set(time, inputs);
  }

 private:
  PAVIOR_KERNEL void set(Interval<L> time, Inputs<L>& inputs) {
    for (int i = 0; i < plan_.inputs.size; ++i) centres_[i] = Interval<L>::point(inputs.centre[i]);
    entries_.evaluate(centres_, time);
    int entry = 0;
    for (const MatrixBlock& block : plan_.blocks) {
      for (int k = 0; k < block.size * block.size; ++k) matrix_[k] = entries_.result(entry++).mid();
      invert<L>(matrix_, block.size, inverse_);
      for (int k = 0; k < block.size * block.size; ++k) inputs.set_point(block.first_input + k, inverse_[k]);
    }
  }

  const Plan& plan_;
  IntervalSeries<L> entries_;
  IntervalRow<L> centres_;
  Row<L> matrix_, inverse_;
};

}  // namespace pavior
