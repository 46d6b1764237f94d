// Plain enclosures and the constants of the rounding analysis.
#pragma once

namespace pavior {

/// The closed range [lo, hi], as stored in plans and boxes.
struct Bounds {
  double lo = 0;
  double hi = 0;
};

constexpr double kInfinity = __builtin_huge_val();
constexpr double kNaN = __builtin_nan("");

/// One operation rounded up errs by at most kUlp |result| + 2^-1074.
constexpr double kUlp = 0x1p-52;

/// Covers the 2^-1074 of every operation that one bound accounts for. Its square is a normal number, so it does not
/// bring on the slow subnormal path.
constexpr double kTiny = 0x1p-400;

constexpr double kPiBelow = 0x1.921fb54442d18p+1;
constexpr double kPiAbove = 0x1.921fb54442d19p+1;

}  // namespace pavior
