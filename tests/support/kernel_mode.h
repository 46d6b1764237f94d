// Runs a test's own lane arithmetic in the kernels' floating-point mode.
#pragma once

#include <functional>

#include "kernels/arithmetic/float_mode.h"

namespace pavior::test {

/// The call keeps the compiler from moving arithmetic across a change of the mode.
[[gnu::noinline]] inline void run_apart(const std::function<void()>& body) { body(); }

inline void rounding_up(const std::function<void()>& body) {
  const RoundUp mode;
  run_apart(body);
}

}  // namespace pavior::test
