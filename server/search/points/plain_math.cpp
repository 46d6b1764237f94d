#include "server/search/points/plain_math.h"

#include <array>
#include <cmath>

#include "kernels/arithmetic/bounds.h"

namespace pavior::plain {
namespace {

// Each constant is in two parts, of which the first has few digits, so that its whole multiples are exact.
constexpr double kLn2Head = 0x1.62e42feep-1, kLn2Tail = 0x1.a39ef35793c76p-33;
constexpr double kQuarterTurnHead = 0x1.921fb544p0, kQuarterTurnTail = 0x1.0b4611a626331p-34;

constexpr auto kInverseFactorials = [] {
  std::array<double, 20> inverses{1};
  for (std::size_t k = 1; k < inverses.size(); ++k) inverses[k] = inverses[k - 1] / static_cast<double>(k);
  return inverses;
}();

/// The sum of x^k / (first + stride k)! up to the factorial of `last`.
double factorial_series(double x, int first, int stride, int last) {
  double sum = 0;
  for (int k = last; k >= first; k -= stride) sum = sum * x + kInverseFactorials[k];
  return sum;
}

/// The sum of x^k / (2k + 1), for |x| <= 0.04.
double odd_series(double x) {
  double sum = 0;
  for (int k = 23; k > 0; k -= 2) sum = sum * x + 1.0 / k;
  return sum;
}

double sine_after_quarter_turns(double x, int turns) {
  if (!(std::abs(x) < 0x1p40)) return kNaN;
  const double k = std::floor(x / (kQuarterTurnHead + kQuarterTurnTail) + 0.5);
  const double r = x - k * kQuarterTurnHead - k * kQuarterTurnTail;
  const auto quadrant = (static_cast<long long>(k) + turns) & 3;
  const double value = quadrant % 2 == 0 ? r * factorial_series(-r * r, 1, 2, 17) : factorial_series(-r * r, 0, 2, 18);
  return quadrant < 2 ? value : -value;
}

}  // namespace

double exp(double x) {
  if (!(std::abs(x) < 800)) return x < 0 ? 0 : x * kInfinity;
  const double k = std::floor(x / (kLn2Head + kLn2Tail) + 0.5);
  return std::ldexp(factorial_series(x - k * kLn2Head - k * kLn2Tail, 0, 1, 13), static_cast<int>(k));
}

double log(double x) {
  if (!(x > 0 && x < kInfinity)) return x == 0 ? -kInfinity : x > 0 ? x : kNaN;
  int k = 0;
  double m = std::frexp(x, &k);
  if (m < 0.7071) m *= 2, --k;
  const double u = (m - 1) / (m + 1);
  return k * kLn2Head + (2 * u * odd_series(u * u) + k * kLn2Tail);
}

double sin(double x) { return sine_after_quarter_turns(x, 0); }
double cos(double x) { return sine_after_quarter_turns(x, 1); }

double atan(double x) {
  if (std::abs(x) > 1) return std::copysign(kQuarterTurnHead + kQuarterTurnTail, x) - atan(1 / x);
  for (int halving = 0; halving < 2; ++halving) x /= 1 + std::sqrt(1 + x * x);
  return 4 * x * odd_series(-x * x);
}

double sinh(double x) { return std::abs(x) < 1 ? x * factorial_series(x * x, 1, 2, 19) : (exp(x) - exp(-x)) / 2; }
double cosh(double x) { return (exp(x) + exp(-x)) / 2; }
double tanh(double x) {
  return std::abs(x) < 1 ? sinh(x) / cosh(x) : std::copysign(1 - 2 / (exp(2 * std::abs(x)) + 1), x);
}

}  // namespace pavior::plain
