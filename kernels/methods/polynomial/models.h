// A program in polynomial-model arithmetic: each node's polynomial, and the bound on its remainder.
#pragma once

#include "kernels/methods/polynomial/remainders.h"

namespace pavior {

template <Lanes L>
struct Models {
  const Program& program;
  Recurrences<L> polynomials;
  Remainders<L> norms;

  PAVIOR_INLINE Models(const Plan& plan, const Program& program, const Inputs<L>& inputs, Workspace<L>& work)
      : program(program), polynomials(plan, program, inputs, work), norms(plan, program, inputs, polynomials, work) {}

  /// Order k of every node, measured while it is in the cache. `keep_constants` is as in `Remainders::compute`.
  PAVIOR_KERNEL void add_order(int k, L time, L length, bool keep_constants = false) {
    for (int i = 0; i < program.nodes.size; ++i) {
      const Node& node = program.nodes[i];
      if (k >= node.shape.orders || (keep_constants && node.shape.orders == 1)) continue;
      if (i >= program.states) polynomials.compute(i, k, time, length);
      if (node.measured) norms[i].add_order(k, polynomials[i][k], polynomials.algebra());
    }
  }

  /// For a program of one order.
  PAVIOR_INLINE void evaluate(Interval<L> time) {
    add_order(0, time.mid(), 0);
    norms.compute(time.radius_about(time.mid()));
  }
};

}  // namespace pavior
