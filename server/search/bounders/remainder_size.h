// A measure by which two integrations of one cell are compared.
#pragma once

#include <cmath>

#include "server/search/bound/findings.h"

namespace pavior {

/// About log2 of the typical remainder over the range that its measurement allows. `remainder_of` takes the index of an
/// observation.
template <class Remainder>
double log_remainder(const System& system, Remainder remainder_of) {
  // Below the first a remainder no longer matters, and above the second it is of no use.
  constexpr double kNegligible = 1.0 / 16, kUseless = 16;
  double sum = 0, count = 0;
  for (int i = 0; i < std::ssize(system.observations); ++i) {
    const double allowed = width(system.observations[i].outer);
    if (!(allowed > 0 && allowed < kInfinity)) continue;
    const double share = std::clamp(remainder_of(i) / allowed, kNegligible, kUseless);
    sum += std::ilogb(share * share * share * share) / 4.0;
    ++count;
  }
  return count > 0 ? sum / count : 0;
}

/// A run that rules its box out has no remainder that matters.
inline double log_remainder(const System& system, const Integrated& run) {
  const Report& report = run.report();
  return log_remainder(system, [&](int i) {
    return report.ending == Ending::kMisfit ? 0 : i < report.observed ? run.model(i).back() : kInfinity;
  });
}

}  // namespace pavior
