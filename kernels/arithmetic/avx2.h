// Four boxes at a time.
#pragma once

#include <immintrin.h>

#include "kernels/arithmetic/x86.h"

namespace pavior {

struct Avx2Isa {
  using Value = __m256d;
  using Mask = __m256d;
  static constexpr int kWidth = 4;
  static constexpr int kStride = 1;

  PAVIOR_X86_ARITHMETIC("pd", " %1, %0")
  static PAVIOR_INLINE Value broadcast(double x) { return _mm256_set1_pd(x); }
  static PAVIOR_INLINE Value load(const double* from) { return _mm256_loadu_pd(from); }
  static PAVIOR_INLINE void store(double* to, Value a) { _mm256_storeu_pd(to, a); }
  static PAVIOR_INLINE Value negate(Value a) { return _mm256_xor_pd(a, broadcast(-0.0)); }
  static PAVIOR_INLINE Value abs(Value a) { return _mm256_andnot_pd(broadcast(-0.0), a); }
  static PAVIOR_INLINE Mask less(Value a, Value b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
  static PAVIOR_INLINE Mask less_equal(Value a, Value b) { return _mm256_cmp_pd(a, b, _CMP_LE_OQ); }
  // For the intrinsic, GCC 12 first compares the mask with zero. The instruction has no form for AVX-512's registers.
  static PAVIOR_INLINE Value select(Mask m, Value a, Value b) {
    Value r;
    asm("vblendvpd %3, %2, %1, %0" : "=x"(r) : "x"(b), "x"(a), "x"(m));
    return r;
  }
  static PAVIOR_INLINE Mask both(Mask a, Mask b) { return _mm256_and_pd(a, b); }
  static PAVIOR_INLINE Mask either(Mask a, Mask b) { return _mm256_or_pd(a, b); }
  static PAVIOR_INLINE Mask invert(Mask a) { return _mm256_xor_pd(a, _mm256_castsi256_pd(_mm256_set1_epi64x(-1))); }
  static PAVIOR_INLINE unsigned bits(Mask a) { return _mm256_movemask_pd(a); }
  static PAVIOR_INLINE Value to_exponent(Value a) { return Value(__v4du(a) << 52); }
  static PAVIOR_INLINE Value from_exponent(Value a) { return Value((__v4du(a) >> 52) | kIntegerPattern); }
};

using Avx2 = Lane<Avx2Isa>;

}  // namespace pavior
