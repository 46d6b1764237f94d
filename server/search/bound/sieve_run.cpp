#include "server/search/bound/sieve_run.h"

#include "kernels/arithmetic/scalar.h"
#include "kernels/methods/step.h"

namespace pavior {
namespace {

/// The error in time that a step may make, as a share of a state. The steps grow as its root falls.
constexpr double kToleranceAtUnitWidth = 0.037, kLeastTolerance = 0.003, kMostTolerance = 0.05;

}  // namespace

double rough_log(double x) { return rough_log<Scalar>(x).raw; }

double sieve_tolerance(const Box& box, const System& system) {
  double sum = 0;
  for (std::size_t v = 0; v < box.size(); ++v) sum += rough_log(breadth_of(box, v, system));
  const double mean = sum / static_cast<double>(box.size());
  return std::clamp(kToleranceAtUnitWidth * mean, kLeastTolerance, kMostTolerance);
}

Box SieveRun::contracted(std::size_t dimension) const {
  const std::span<const double> ends = batch.tail(index, 2 * dimension + 1);
  Box box(dimension);
  for (std::size_t v = 0; v < dimension; ++v) box[v] = {ends[2 * v], ends[2 * v + 1]};
  return box;
}

}  // namespace pavior
