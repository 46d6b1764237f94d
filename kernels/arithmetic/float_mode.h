// Scoped control of the host's floating-point unit.
#pragma once

#include <xmmintrin.h>

namespace pavior {

/// Sets the whole MXCSR (exceptions masked, flush-to-zero and denormals-are-zero off) and restores the caller's.
/// Compilers move arithmetic across the switch, so do the work in a function that is not inlined.
template <unsigned Control>
class FloatMode {
 public:
  FloatMode() : saved_(_mm_getcsr()) { _mm_setcsr(Control); }
  ~FloatMode() { _mm_setcsr(saved_); }
  FloatMode(const FloatMode&) = delete;
  FloatMode& operator=(const FloatMode&) = delete;

 private:
  unsigned saved_;
};

using RoundUp = FloatMode<0x5f80>;         ///< for kernels
using RoundToNearest = FloatMode<0x1f80>;  ///< for the search, whose choices must not depend on its host program

}  // namespace pavior
