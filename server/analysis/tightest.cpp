#include "server/analysis/tightest.h"

#include <fmt/core.h>

#include <cmath>

#include "kernels/arithmetic/float_mode.h"
#include "server/search/bounded_search.h"

namespace pavior {
namespace {

/// The trial just below the fitter's best value most likely ends the work, so it may cost more than the others.
constexpr Effort kEffort{30000}, kFirstEffort{1000000};
constexpr int kExplorations = 3;
constexpr double kSmallestFactor = 1e-6, kLargestFactor = 1e9;
constexpr int kMostUndecided = 8;

/// A short decimal near the geometric mean of two positive numbers, and between them.
std::string decimal_between(double lo, double hi) {
  for (int digits = 1;; ++digits) {
    std::string text = fmt::format("{:.{}g}", std::sqrt(lo * hi), digits);
    if (digits == 17 || std::abs(std::log(std::stod(text) / std::sqrt(lo * hi))) < std::log(hi / lo) / 8) return text;
  }
}

/// The upper end, from the best vector that the fitter proves.
FactorBracket fitted_bracket(const Problem& problem, double tolerance, Engine& engine) {
  const RoundToNearest mode;
  const LargestError objective(problem.system, problem.error_bounds);
  Fitter fitter(landscape_of(problem, objective), std::nullopt, engine);
  for (int count = 0; count < kExplorations; ++count) fitter.explore();
  if (!fitter.best() || !(fitter.best()->bound < kLargestFactor)) return {};
  const double least = std::max(fitter.best()->bound, kSmallestFactor / (1 + tolerance));
  return {{}, decimal_between(least, least * (1 + tolerance / 8)), fitter.best()->box};
}

}  // namespace

// Near the critical factor neither answer may be within reach, so it closes in on the undecided zone from both sides.
FactorBracket bracket_factor(const std::function<Problem(const std::string&)>& scaled, double tolerance,
                             Engine& engine) {
  FactorBracket bracket = fitted_bracket(scaled("1"), tolerance, engine);
  double lo = 0, hi = bracket.fits_at.empty() ? kInfinity : std::stod(bracket.fits_at);
  bracket.tolerance_met = hi <= kSmallestFactor;
  if (bracket.tolerance_met) return bracket;
  const std::string first = std::isinf(hi) ? "1" : decimal_between(hi / (1 + tolerance), hi / (1 + 0.8 * tolerance));
  Bounds undecided{kInfinity, 0};
  int failures = 0;
  for (std::string text = first; !engine.interrupted() && failures < kMostUndecided;) {
    const double factor = std::stod(text);
    Feasibility found =
        decide_feasibility(scaled(text), engine, text == first && hi < kInfinity ? kFirstEffort : kEffort);
    if (found.kind == Feasibility::Kind::kEmpty) {
      lo = factor;
      bracket.empty_at = text;
    } else if (found.kind == Feasibility::Kind::kFits) {
      hi = factor;
      bracket.fits_at = text;
      bracket.witness = std::move(found.witness);
    } else {
      undecided = {std::min(undecided.lo, factor), std::max(undecided.hi, factor)};
      ++failures;
    }
    bracket.tolerance_met = hi <= lo * (1 + tolerance) * (1 - 1e-12) || hi <= kSmallestFactor;
    if (undecided.lo <= lo || undecided.hi >= hi) undecided = {kInfinity, 0};
    Bounds gap{lo, hi};
    if (undecided.hi > 0)
      gap =
          std::isinf(hi) || hi / undecided.hi > undecided.lo / lo ? Bounds{undecided.hi, hi} : Bounds{lo, undecided.lo};
    if (bracket.tolerance_met || gap.hi < gap.lo * (1 + tolerance / 4) || gap.lo > kLargestFactor ||
        gap.hi <= kSmallestFactor)
      break;
    text = gap.lo == 0          ? decimal_between(gap.hi * std::min(gap.hi, 0.25), gap.hi)
           : std::isinf(gap.hi) ? decimal_between(gap.lo, gap.lo * std::max(gap.lo, 4.0))
                                : decimal_between(gap.lo, gap.hi);
  }
  return bracket;
}

OutlierBracket bracket_outliers(Problem problem, Engine& engine) {
  System& system = problem.system;
  const auto all = static_cast<int>(system.observations.size());
  OutlierBracket bracket;
  int tried = -1, failures = 0;  // nothing is proved to fit up to `tried`
  while (!engine.interrupted() && failures < kMostUndecided && (bracket.enough < 0 || tried + 1 < bracket.enough)) {
    system.outliers = bracket.enough < 0 ? std::min(tried + 1 + tried / 2, all) : (tried + bracket.enough) / 2;
    const Feasibility::Kind kind = decide_feasibility(problem, engine, kEffort).kind;
    (kind == Feasibility::Kind::kFits ? bracket.enough : tried) = system.outliers;
    if (kind == Feasibility::Kind::kEmpty) bracket.needed = system.outliers + 1;
    if (kind == Feasibility::Kind::kUndecided) ++failures;
  }
  return bracket;
}

}  // namespace pavior
