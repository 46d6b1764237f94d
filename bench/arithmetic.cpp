// Compiled once for each instruction set, which PAVIOR_ISA and PAVIOR_ISA_HEADER name.
#include "bench/arithmetic.h"

#include PAVIOR_ISA_HEADER
#include "kernels/methods/polynomial/unrolled.h"
#include "kernels/tape/monomials.h"

namespace pavior::bench {

constexpr int kRepeats = 1000;

template <class Isa>
double Arithmetic<Isa>::peak() {
  using L = Lane<Isa>;
  constexpr int kChains = 12;
  L sums[kChains], factor = 0x1p-30;
  asm volatile("" : "+v"(factor.raw));
  for (int i = 0; i < kChains; ++i) sums[i] = i;
  for (int repeat = 0; repeat < kRepeats; ++repeat) {
#pragma GCC unroll 12
    for (int i = 0; i < kChains; ++i) sums[i] = fma(factor, factor, sums[i]);
  }
#pragma GCC unroll 12
  for (int i = 0; i < kChains; ++i) asm volatile("" : : "v"(sums[i].raw));
  return 1.0 * kRepeats * kChains * L::kWidth;
}

template <class Isa>
double Arithmetic<Isa>::product(int variables, int degree) {
  using L = Lane<Isa>;
  constexpr int kOrders = 5, kMostSize = 45;  // the mean length of a convolution at order 9
  L a[kOrders * kMostSize], b[kOrders * kMostSize], out[kMostSize];
  for (int i = 0; i < kOrders * kMostSize; ++i) a[i] = b[i] = 1.0 / (1 + i);
  const int size = monomial_count(variables, degree);
  const UnrolledLoops<L> loops = unrolled_loops<L>(variables, degree);
  for (int repeat = 0; repeat < kRepeats; ++repeat)
    loops.product({out}, {a}, {b + (kOrders - 1) * size}, kOrders, false);
  return 1.0 * kRepeats * kOrders * monomial_count(2 * variables, degree) * L::kWidth;
}

template struct Arithmetic<PAVIOR_ISA>;

}  // namespace pavior::bench
