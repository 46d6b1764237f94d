// Estimates which variables drive a model's remainder.
#pragma once

#include "kernels/methods/workspace.h"

namespace pavior {

struct TopDegree {
  const int* powers;  ///< of each monomial and variable
  int variables, first, end;
};

/// Scales numbers that are not negative to a sum of 1, or to zeros.
template <Lanes L>
PAVIOR_INLINE void normalise(Row<L> shares, int count) {
  L sum = 0;
  for (int v = 0; v < count; ++v) sum += shares[v];
  for (int v = 0; v < count; ++v) shares[v] = select((sum > 0) & is_finite(sum), shares[v] / sum, L(0));
}

/// What was dropped resembles the top degree, so its terms share the blame. A model counts by how much its remainder
/// matters beside the width that it is allowed. `own` is scratch.
template <Lanes L, class Model>
PAVIOR_INLINE void add_influence(Model model, L allowed, TopDegree top, Row<L> own, Row<L> total) {
  for (int v = 0; v < top.variables; ++v) {
    L sum = 0;
    for (int m = top.first; m < top.end; ++m) sum = fma(abs(L(model[m])), L(top.powers[m * top.variables + v]), sum);
    own[v] = sum;
  }
  normalise<L>(own, top.variables);
  const L remainder = model[top.end], weight = remainder / (remainder + min(allowed, L(1e300)) + kTiny);
  for (int v = 0; v < top.variables; ++v) total[v] = fma(own[v], weight, total[v]);
}

}  // namespace pavior
