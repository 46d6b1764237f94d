// The objective of noise, as the fitter sees it.
#pragma once

#include "server/search/criteria/objective.h"
#include "server/search/squares/deviance.h"
#include "server/search/squares/least_squares_program.h"

namespace pavior {

/// An observation without noise is a condition. A vector that breaks one has a huge value, which falls as it comes
/// closer.
class NoiseObjective final : public Objective {
 public:
  /// The system and the likelihood must outlive it.
  NoiseObjective(const System& system, const Likelihood& likelihood);

  double residual(int observation, double output) const override;
  bool counts(int observation, double residual) const override;
  double value(std::span<const double> residuals) const override;
  double threshold() const override { return threshold_; }
  double least() const override { return deviance_.of(deviance_.sums({})).lo; }
  double accuracy() const override { return accuracy_; }
  std::vector<double> descend(const Linearisation& here, const Box& steps) const override;
  std::optional<std::vector<double>> push(const Linearisation& here, const Box& steps, BoxEnd end,
                                          double level) const override;
  double bound(std::span<const Bounds> outputs) const override;

  const Deviance& deviance() const { return deviance_; }
  /// Until it is set, nothing fits.
  void set_threshold(double threshold) { threshold_ = threshold; }
  /// Each group's sum of squares at a vector, roughly. Simulations are then made accurate enough for such residuals.
  std::vector<double> calibrate(std::span<const double> vector);

 private:
  /// The residual is (output - centre) / unit.
  struct Scale {
    double centre, unit;
    Bounds allowed = {};  ///< for a condition
  };

  std::vector<double> sums(std::span<const double> residuals) const;
  double objective(std::span<const double> sums) const;
  /// Its squares change as the objective does, to first order in the groups' sums.
  LeastSquaresProgram program(const Linearisation& here, const Box& steps, double& squares) const;

  const System& system_;
  Deviance deviance_;
  std::vector<Scale> scales_;
  std::vector<double> typical_;  ///< for each group, the size of a weighted residual that counts as 1
  double threshold_ = -kInfinity, accuracy_;
  bool has_conditions_;
};

}  // namespace pavior
