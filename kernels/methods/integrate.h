// The integration kernel of every back end.
#pragma once

#include "kernels/methods/bracket.h"
#include "kernels/methods/march.h"
#include "kernels/methods/polynomial/polynomial.h"
#include "kernels/methods/taylor.h"

namespace pavior {

/// The bytes of work space for L::kStride groups.
template <Lanes L>
std::size_t workspace_bytes(const Plan& plan) {
  Workspace<L> counter;
  switch (plan.method) {
    case Method::kPolynomial: March<L, Polynomial<L>>(plan, counter); break;
    case Method::kBracket: March<L, Bracket<L>>(plan, counter); break;
    case Method::kTaylor: March<L, Taylor<L>>(plan, counter); break;
  }
  return counter.used();
}

/// Integrates one group: the boxes from `first` on, one to a lane.
template <Lanes L>
PAVIOR_KERNEL void integrate_group(const Batch& batch, int first, Workspace<L> work) {
  const Plan& plan = *batch.plan;
  switch (plan.method) {
    case Method::kPolynomial: March<L, Polynomial<L>>(plan, work).run(batch, first); break;
    case Method::kBracket: March<L, Bracket<L>>(plan, work).run(batch, first); break;
    case Method::kTaylor: March<L, Taylor<L>>(plan, work).run(batch, first); break;
  }
}

}  // namespace pavior
