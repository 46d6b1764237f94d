// The objective of error bounds: the largest |model - measured| / bound, after the outliers are set aside.
#pragma once

#include "server/search/criteria/objective.h"

namespace pavior {

class LargestError final : public Objective {
 public:
  /// `bounds` encloses each observation's error bound. Both must outlive it.
  LargestError(const System& system, std::span<const Bounds> bounds);

  double residual(int observation, double output) const override;
  bool counts(int observation, double residual) const override;
  double value(std::span<const double> residuals) const override;
  double threshold() const override { return 1; }
  double accuracy() const override { return accuracy_; }
  std::vector<double> descend(const Linearisation& here, const Box& steps) const override;
  std::optional<std::vector<double>> push(const Linearisation& here, const Box& steps, BoxEnd end,
                                          double level) const override;
  double bound(std::span<const Bounds> outputs) const override;

 private:
  struct Scale {
    double centre, unit;
  };

  std::vector<double> errors(std::span<const double> residuals) const;
  /// The observations but those with the largest errors, which count as the outliers.
  std::vector<int> kept(std::span<const double> residuals) const;
  double largest_kept(std::vector<double> errors) const;

  const System& system_;
  std::span<const Bounds> bounds_;
  std::vector<Scale> scales_;
  double accuracy_ = 1e-5;
};

}  // namespace pavior
