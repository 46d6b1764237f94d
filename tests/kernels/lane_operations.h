// The interval operations of each instruction set, callable from ordinary code.
#pragma once

#include "kernels/arithmetic/bounds.h"
#include "kernels/cpu/entry_points.h"

namespace pavior::test {

/// `kLinear` stands for a + b. `count` is a multiple of 8, and the caller sets `RoundUp`.
template <class Isa>
void apply_operation(Op op, const Bounds* a, const Bounds* b, Bounds* out, int count);

}  // namespace pavior::test
