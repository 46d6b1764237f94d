// Eight boxes at a time.
#pragma once

#include <immintrin.h>

#include "kernels/arithmetic/x86.h"

namespace pavior {

struct Avx512Isa {
  using Value = __m512d;
  using Mask = __mmask8;
  static constexpr int kWidth = 8;
  static constexpr int kStride = 1;

  PAVIOR_X86_ARITHMETIC("pd", " %1, %0")
  static PAVIOR_INLINE Value broadcast(double x) { return _mm512_set1_pd(x); }
  static PAVIOR_INLINE Value load(const double* from) { return _mm512_loadu_pd(from); }
  static PAVIOR_INLINE void store(double* to, Value a) { _mm512_storeu_pd(to, a); }
  static PAVIOR_INLINE Value negate(Value a) { return _mm512_xor_pd(a, broadcast(-0.0)); }
  static PAVIOR_INLINE Value abs(Value a) { return _mm512_abs_pd(a); }
  static PAVIOR_INLINE Mask less(Value a, Value b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
  static PAVIOR_INLINE Mask less_equal(Value a, Value b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
  static PAVIOR_INLINE Value select(Mask m, Value a, Value b) { return _mm512_mask_blend_pd(m, b, a); }
  static PAVIOR_INLINE Mask both(Mask a, Mask b) { return a & b; }
  static PAVIOR_INLINE Mask either(Mask a, Mask b) { return a | b; }
  static PAVIOR_INLINE Mask invert(Mask a) { return static_cast<Mask>(~a); }
  static PAVIOR_INLINE unsigned bits(Mask a) { return a; }
  static PAVIOR_INLINE Value to_exponent(Value a) { return Value(__v8du(a) << 52); }
  static PAVIOR_INLINE Value from_exponent(Value a) { return Value((__v8du(a) >> 52) | kIntegerPattern); }
};

using Avx512 = Lane<Avx512Isa>;

}  // namespace pavior
