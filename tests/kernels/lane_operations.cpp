#include "tests/kernels/lane_operations.h"

#include "kernels/methods/interval_series.h"
#include PAVIOR_ISA_HEADER

namespace pavior::test {

template <class Isa>
void apply_operation(Op op, const Bounds* a, const Bounds* b, Bounds* out, int count) {
  using L = Lane<Isa>;
  double lo[L::kWidth], hi[L::kWidth];
  const auto load = [&](const Bounds* from) {
    for (int i = 0; i < L::kWidth; ++i) {
      lo[i] = from[i].lo;
      hi[i] = from[i].hi;
    }
    return Interval<L>::between(L::load(lo), L::load(hi));
  };
  for (int first = 0; first < count; first += L::kWidth) {
    const Interval<L> x = load(a + first), y = load(b + first);
    const Interval<L> result = op == Op::kLinear   ? x + y
                               : op == Op::kMul    ? x * y
                               : op == Op::kDiv    ? x / y
                               : op == Op::kSquare ? square(x)
                                                   : elementary(op, x);
    result.lo().store(lo);
    result.hi.store(hi);
    for (int i = 0; i < L::kWidth; ++i) out[first + i] = {lo[i], hi[i]};
  }
}

template void apply_operation<PAVIOR_ISA>(Op, const Bounds*, const Bounds*, Bounds*, int);

}  // namespace pavior::test
