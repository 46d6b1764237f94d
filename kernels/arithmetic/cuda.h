// One box to a CUDA thread. Each instruction states its rounding, so the device has no mode to set.
#pragma once

#include "kernels/arithmetic/single.h"

// nvcc also compiles kernel functions for the host, where nothing computes with this lane type.
#ifdef __CUDA_ARCH__
#define PAVIOR_ON_DEVICE(expression) return expression
#else
#define PAVIOR_ON_DEVICE(expression) __builtin_trap()
#endif

namespace pavior {

struct CudaIsa : SingleDouble {
  static constexpr int kStride = 32;  // a warp's threads touch neighbouring addresses

  static PAVIOR_INLINE Value add(Value a, Value b) { PAVIOR_ON_DEVICE(__dadd_ru(a, b)); }
  static PAVIOR_INLINE Value sub(Value a, Value b) { PAVIOR_ON_DEVICE(__dsub_ru(a, b)); }
  static PAVIOR_INLINE Value mul(Value a, Value b) { PAVIOR_ON_DEVICE(__dmul_ru(a, b)); }
  static PAVIOR_INLINE Value div(Value a, Value b) { PAVIOR_ON_DEVICE(__ddiv_ru(a, b)); }
  static PAVIOR_INLINE Value fma(Value a, Value b, Value c) { PAVIOR_ON_DEVICE(__fma_ru(a, b, c)); }
  static PAVIOR_INLINE Value sqrt(Value a) { PAVIOR_ON_DEVICE(__dsqrt_ru(a)); }
  static PAVIOR_INLINE Value greater_of(Value a, Value b) { return a > b ? a : b; }
  static PAVIOR_INLINE Value lesser_of(Value a, Value b) { return -greater_of(-a, -b); }
};

using Cuda = Lane<CudaIsa>;

}  // namespace pavior
