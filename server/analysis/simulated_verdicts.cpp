#include "server/analysis/simulated_verdicts.h"

#include <cmath>

#include "kernels/arithmetic/float_mode.h"
#include "server/search/points/simulator.h"

namespace pavior {
namespace {

constexpr double kRoughTolerance = 1e-6, kCloseTolerance = 1e-8;
/// Enough for the close tolerance on any smooth model that the proofs can handle.
constexpr int kMostSimulatedSteps = 50000;
/// A value is trusted to within a multiple of what the two tolerances disagree by, plus a share of its output's largest
/// size, in case they agree by chance. Both are generous: a false alarm would discredit a valid result.
constexpr double kDoubtPerDisagreement = 30, kDoubtPerSize = 1e-5;

/// A range for each observation. It has NaN ends, which fail every comparison, where the simulation gave no value.
std::vector<Bounds> simulated_ranges(const System& system, const Box& box, const int* interrupt) {
  std::vector<double> vector;
  for (const Bounds side : box) vector.push_back(middle(side));
  Simulator rough(system, 1, interrupt), close(system, 1, interrupt);
  const int reached = std::min(rough.run(vector, kRoughTolerance, kMostSimulatedSteps),
                               close.run(vector, kCloseTolerance, kMostSimulatedSteps));
  std::vector<double> sizes(system.outputs.results.size());
  for (int j = 0; j < reached; ++j) {
    double& size = sizes[system.observations[j].output];
    size = std::max(size, std::abs(*close.value(j)));
  }
  std::vector<Bounds> ranges(system.observations.size(), {NAN, NAN});
  for (int j = 0; j < reached; ++j) {
    const double value = *close.value(j), size = sizes[system.observations[j].output];
    const double doubt = kDoubtPerDisagreement * std::abs(value - *rough.value(j)) + kDoubtPerSize * size;
    if (std::isfinite(doubt)) ranges[j] = {value - doubt, value + doubt};
  }
  return ranges;
}

Bounds simulated_objective(const Likelihood& likelihood, std::span<const Bounds> ranges) {
  std::vector<Bounds> sums(likelihood.names.size() + 1, {0, 0});
  std::vector<double> counts(sums.size());
  for (const NoisyMeasurement& m : likelihood.measurements) {
    const Bounds range = ranges[m.observation];
    if (std::isnan(range.lo)) return range;
    const double distance = std::abs(middle(range) - middle(m.value)), doubt = width(range) / 2;
    sums[m.group].lo += std::pow(middle(m.weight) * std::max(distance - doubt, 0.0), 2);
    sums[m.group].hi += std::pow(middle(m.weight) * (distance + doubt), 2);
    ++counts[m.group];
  }
  Bounds total{0, 0};
  for (std::size_t k = 0; k < sums.size(); ++k) {
    const auto term = [&](double sum) {
      return k > 0 && likelihood.form == Likelihood::Form::kMixed ? counts[k] * std::log(sum / counts[k]) : sum;
    };
    total = {total.lo + term(sums[k].lo), total.hi + term(sums[k].hi)};
  }
  return total;
}

Classification simulated_verdict(const Problem& problem, std::span<const Bounds> ranges) {
  int unmet = 0, broken = 0;
  for (std::size_t j = 0; j < ranges.size(); ++j) {
    const Bounds allowed = problem.system.observations[j].outer;
    unmet += allowed.lo < ranges[j].lo && ranges[j].hi < allowed.hi ? 0 : 1;
    broken += ranges[j].hi < allowed.lo || allowed.hi < ranges[j].lo ? 1 : 0;
  }
  bool fits = unmet <= problem.system.outliers, misfits = broken > problem.system.outliers;
  if (const Likelihood& likelihood = problem.likelihood; !likelihood.measurements.empty()) {
    const Bounds objective = simulated_objective(likelihood, ranges);
    fits = fits && objective.hi < likelihood.threshold.value_or(NAN);
    misfits = misfits || objective.lo > likelihood.threshold.value_or(NAN);
  }
  return {fits, misfits, !fits && !misfits};
}

}  // namespace

std::vector<Classification> classify_by_simulation(const Problem& problem, std::span<const Box> boxes, Engine& engine) {
  std::vector<Classification> results(boxes.size());
  engine.pool().for_each(static_cast<int>(boxes.size()), [&](int i) {
    const RoundToNearest mode;
    results[i] = simulated_verdict(problem, simulated_ranges(problem.system, boxes[i], engine.interrupt_flag()));
  });
  return results;
}

}  // namespace pavior
