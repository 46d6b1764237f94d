// The exact primitives of a lane that is one double, shared by the scalar and CUDA back ends.
#pragma once

#include <cstring>

#include "kernels/arithmetic/lanes.h"

namespace pavior {

struct SingleDouble {
  using Value = double;
  using Mask = bool;
  static constexpr int kWidth = 1;

  static PAVIOR_INLINE Value broadcast(double x) { return x; }
  static PAVIOR_INLINE Value load(const double* from) { return *from; }
  static PAVIOR_INLINE void store(double* to, Value a) { *to = a; }
  static PAVIOR_INLINE Value negate(Value a) { return -a; }
  static PAVIOR_INLINE Value abs(Value a) { return __builtin_fabs(a); }
  static PAVIOR_INLINE Mask less(Value a, Value b) { return a < b; }
  static PAVIOR_INLINE Mask less_equal(Value a, Value b) { return a <= b; }
  static PAVIOR_INLINE Value select(Mask m, Value a, Value b) { return m ? a : b; }
  static PAVIOR_INLINE Mask both(Mask a, Mask b) { return a && b; }
  static PAVIOR_INLINE Mask either(Mask a, Mask b) { return a || b; }
  static PAVIOR_INLINE Mask invert(Mask a) { return !a; }
  static PAVIOR_INLINE unsigned bits(Mask a) { return a ? 1 : 0; }
  static PAVIOR_INLINE Value to_exponent(Value a) { return same_bits<double>(same_bits<std::uint64_t>(a) << 52); }
  static PAVIOR_INLINE Value from_exponent(Value a) {
    return same_bits<double>((same_bits<std::uint64_t>(a) >> 52) | kIntegerPattern);
  }

 private:
  template <class To, class From>
  static PAVIOR_INLINE To same_bits(From from) {
    To to;
    memcpy(&to, &from, sizeof to);
    return to;
  }
};

}  // namespace pavior
