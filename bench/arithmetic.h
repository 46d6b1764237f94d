// The inner loops that the benchmark times. Each returns how many multiply-adds of doubles it did.
#pragma once

namespace pavior::bench {

template <class Isa>
struct Arithmetic {
  /// Independent chains in registers: all that the core can do.
  static double peak();
  /// One order in time of a product of polynomial models.
  static double product(int variables, int degree);
};

}  // namespace pavior::bench
