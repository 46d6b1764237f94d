// The objective of a job with noise, which is its deviance up to a constant or a scale, as a function of each group's
// sum of squares.
#pragma once

#include <span>

#include "server/model/noise/likelihood.h"

namespace pavior {

/// offset + the sum of slopes[k] S_k is at most the objective on some ranges of the sums. With `gap` added, it is at
/// least the objective anywhere.
struct Secant {
  double offset = 0, gap = 0;
  std::vector<double> slopes;
};

/// All its bounds survive rounding.
class Deviance {
 public:
  /// The likelihood must outlive it.
  explicit Deviance(const Likelihood& likelihood);

  const Likelihood& likelihood() const { return likelihood_; }
  int groups() const { return static_cast<int>(counts_.size()); }
  /// How many measurements the group has.
  int count(int group) const { return counts_[group]; }
  /// Whether the objective is the plain sum of all squares.
  bool is_plain() const { return likelihood_.form != Likelihood::Form::kMixed; }
  /// Null for an observation without noise.
  const NoisyMeasurement* measurement(int observation) const;

  /// Encloses each group's sum of squares. `ranges` enclose the observations; those beyond it may be anything.
  std::vector<Bounds> sums(std::span<const Bounds> ranges) const;
  /// Encloses the objective.
  Bounds of(std::span<const Bounds> sums) const;
  /// Lowers the upper ends to what an objective of at most `threshold` allows. They may pass the lower ends.
  void limit(std::span<Bounds> sums, double threshold) const;
  Secant secant(std::span<const Bounds> sums) const;

  /// The job's threshold, if the best vector's objective is at most `least`.
  double threshold(double least) const;

 private:
  const Likelihood& likelihood_;
  std::vector<int> counts_;
  std::vector<int> places_;  ///< by observation, among the measurements, or -1
};

/// The outputs for which a measurement's squared residual can be at most `sum`.
Bounds range_within(const NoisyMeasurement& measurement, double sum);

}  // namespace pavior
