// One box at a time on the host.
#pragma once

#include "kernels/arithmetic/single.h"
#include "kernels/arithmetic/x86.h"

namespace pavior {

template <int Stride>
struct ScalarIsa : SingleDouble {
  static constexpr int kStride = Stride;
  PAVIOR_X86_ARITHMETIC("sd", " %1, %1, %0")
};

using Scalar = Lane<ScalarIsa<1>>;

}  // namespace pavior
