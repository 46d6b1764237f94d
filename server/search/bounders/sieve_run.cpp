#include "server/search/bounders/sieve_run.h"

#include <cmath>

namespace pavior {
namespace {

/// The error in time that a step may make, as a share of a state. The steps grow as its root falls.
constexpr double kToleranceAtUnitWidth = 0.037, kLeastTolerance = 0.003, kMostTolerance = 0.05;

}  // namespace

double rough_log(double x) {
  int exponent = 0;
  const double fraction = std::frexp(1 + std::min(x, 0x1p64), &exponent);
  return exponent + (4 - 4 * fraction / 3) * fraction - 8.0 / 3;
}

double sieve_tolerance(const Box& box, const System& system) {
  double sum = 0;
  for (std::size_t v = 0; v < box.size(); ++v) sum += rough_log(breadth_of(box, v, system));
  const double mean = sum / static_cast<double>(box.size());
  return std::clamp(kToleranceAtUnitWidth * mean, kLeastTolerance, kMostTolerance);
}

Box SieveRun::contracted(std::size_t dimension) const {
  const std::span<const double> ends = batch.tail(index, 2 * dimension);
  Box box(dimension);
  for (std::size_t v = 0; v < dimension; ++v) box[v] = {ends[2 * v], ends[2 * v + 1]};
  return box;
}

double SieveRun::looseness(const System& system) const {
  const std::span<const double> ends = batch.models(index);
  const Report& report = batch.reports[index];
  const auto lost = report.ending == Ending::kSingular ? std::ssize(system.observations) - report.observed : 0;
  double sum = static_cast<double>(lost) * rough_log(kInfinity);
  for (std::size_t i = 0; i < ends.size() / 2; ++i) {
    const Bounds range{ends[2 * i], ends[2 * i + 1]}, allowed = system.observations[i].outer;
    const double edge = std::min(std::abs(allowed.lo), std::abs(allowed.hi));
    if (edge == kInfinity) continue;
    const double unit = (width(allowed) < kInfinity ? width(allowed) : edge) + 1e-9 * edge + kTiny;
    sum += rough_log(width(range) / unit);
  }
  return sum;
}

}  // namespace pavior
