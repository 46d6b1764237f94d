// The lane type: one double for each box of a group, with every operation rounded up.
#pragma once

#include <cstdint>

#include "kernels/arithmetic/bounds.h"
#include "kernels/platform.h"

namespace pavior {

/// `Isa` supplies the primitives. They are opaque to the optimiser and agree bit for bit between instruction sets.
template <class Isa>
struct Lane {
  static constexpr int kWidth = Isa::kWidth;    ///< boxes in one value
  static constexpr int kStride = Isa::kStride;  ///< groups whose work spaces are interleaved

  struct Mask {
    typename Isa::Mask raw;
    friend PAVIOR_INLINE Mask operator&(Mask a, Mask b) { return {Isa::both(a.raw, b.raw)}; }
    friend PAVIOR_INLINE Mask operator|(Mask a, Mask b) { return {Isa::either(a.raw, b.raw)}; }
    friend PAVIOR_INLINE Mask operator!(Mask a) { return {Isa::invert(a.raw)}; }
    friend PAVIOR_INLINE unsigned bits(Mask a) { return Isa::bits(a.raw); }
    friend PAVIOR_INLINE bool any(Mask a) { return Isa::bits(a.raw) != 0; }
  };

  typename Isa::Value raw;

  Lane() = default;
  PAVIOR_INLINE Lane(double x) : raw(Isa::broadcast(x)) {}  // NOLINT(google-explicit-constructor): reads as a formula

  static PAVIOR_INLINE Lane wrap(typename Isa::Value value) {
    Lane lane;
    lane.raw = value;
    return lane;
  }
  static PAVIOR_INLINE Mask all() { return Lane(0) < Lane(1); }
  static PAVIOR_INLINE Mask none() { return Lane(1) < Lane(0); }
  static PAVIOR_INLINE Lane load(const double* from) { return wrap(Isa::load(from)); }
  PAVIOR_INLINE void store(double* to) const { Isa::store(to, raw); }

  friend PAVIOR_INLINE Lane operator+(Lane a, Lane b) { return wrap(Isa::add(a.raw, b.raw)); }
  friend PAVIOR_INLINE Lane operator-(Lane a, Lane b) { return wrap(Isa::sub(a.raw, b.raw)); }
  friend PAVIOR_INLINE Lane operator*(Lane a, Lane b) { return wrap(Isa::mul(a.raw, b.raw)); }
  friend PAVIOR_INLINE Lane operator/(Lane a, Lane b) { return wrap(Isa::div(a.raw, b.raw)); }
  friend PAVIOR_INLINE Lane fma(Lane a, Lane b, Lane c) { return wrap(Isa::fma(a.raw, b.raw, c.raw)); }
  friend PAVIOR_INLINE Lane sqrt(Lane a) { return wrap(Isa::sqrt(a.raw)); }
  friend PAVIOR_INLINE Lane operator-(Lane a) { return wrap(Isa::negate(a.raw)); }
  friend PAVIOR_INLINE Lane abs(Lane a) { return wrap(Isa::abs(a.raw)); }
  PAVIOR_INLINE void operator+=(Lane b) { *this = *this + b; }

  // A comparison with NaN is false.
  friend PAVIOR_INLINE Mask operator<(Lane a, Lane b) { return {Isa::less(a.raw, b.raw)}; }
  friend PAVIOR_INLINE Mask operator<=(Lane a, Lane b) { return {Isa::less_equal(a.raw, b.raw)}; }
  friend PAVIOR_INLINE Mask operator>(Lane a, Lane b) { return b < a; }
  friend PAVIOR_INLINE Mask operator>=(Lane a, Lane b) { return b <= a; }
  friend PAVIOR_INLINE Lane select(Mask m, Lane a, Lane b) { return wrap(Isa::select(m.raw, a.raw, b.raw)); }

  /// a > b ? a : b. It forgets a NaN in `a`, so a bound uses it only where that cannot matter.
  friend PAVIOR_INLINE Lane greater_of(Lane a, Lane b) { return wrap(Isa::greater_of(a.raw, b.raw)); }
  /// a < b ? a : b, likewise.
  friend PAVIOR_INLINE Lane lesser_of(Lane a, Lane b) { return wrap(Isa::lesser_of(a.raw, b.raw)); }
  /// NaN if either operand is.
  friend PAVIOR_INLINE Lane max(Lane a, Lane b) { return select(a <= Lane(kInfinity), greater_of(a, b), a); }
  friend PAVIOR_INLINE Lane min(Lane a, Lane b) { return select(a <= Lane(kInfinity), lesser_of(a, b), a); }
  friend PAVIOR_INLINE Mask is_finite(Lane a) { return abs(a) < Lane(kInfinity); }

  /// For |a| < 2^51: doubles from 2^52 on are the integers.
  friend PAVIOR_INLINE Lane ceil(Lane a) { return (a + 0x1.8p52) - 0x1.8p52; }
  friend PAVIOR_INLINE Lane floor(Lane a) { return -ceil(-a); }
  /// 2^k for an integer k in [-1022, 1023].
  friend PAVIOR_INLINE Lane power_of_two(Lane k) { return wrap(Isa::to_exponent((k + (0x1p52 + 1023)).raw)); }
  /// floor(log2 a) for a positive normal number.
  friend PAVIOR_INLINE Lane exponent(Lane a) { return wrap(Isa::from_exponent(a.raw)) - (0x1p52 + 1023); }
};

/// The bit pattern of 2^52, whose low bits count in ones.
constexpr std::uint64_t kIntegerPattern = 0x4330000000000000;

template <class L>
concept Lanes = requires {
  L::kWidth;
  typename L::Mask;
};

template <Lanes L>
using Mask = typename L::Mask;

/// a - b, rounded down.
template <Lanes L>
PAVIOR_INLINE L sub_down(L a, L b) {
  return -(b - a);
}

/// a b, rounded down.
template <Lanes L>
PAVIOR_INLINE L mul_down(L a, L b) {
  return -((-a) * b);
}

}  // namespace pavior
