// What the sum of squares proves about the parts of one cell.
#pragma once

#include "server/search/criteria/criterion.h"
#include "server/search/squares/model_descent.h"
#include "server/search/squares/relaxed_squares.h"

namespace pavior {

/// A vector fits if it meets the conditions, and its objective is at most the threshold.
struct FitLevel {
  double threshold;
  double height;               ///< about how far that is above the least objective
  std::vector<double> floors;  ///< for each group, a bound below which its sum falls nowhere in the prior
};

class QuadraticRelaxation final : public Relaxation {
 public:
  /// The arguments must outlive it.
  QuadraticRelaxation(const Cell& cell, const System& system, const Deviance& deviance, const FitLevel& level);

  double extent(BoxEnd end) override;
  double extent(std::span<const double> model, double direction) override;
  std::optional<Box> witness(BoxEnd end, double margin) override;
  std::optional<Box> witness(std::span<const double> model, double direction, double margin) override;
  bool is_irreducible() const override;
  double cost() const override { return cost_ + (squares_ ? squares_->cost() : 0) + descent_.cost(); }

  /// A lower bound on the objective of the cell's fitting vectors; infinite if there are none.
  double least() const { return least_; }
  /// The same where one searched input lies in a range.
  double least(int axis, Bounds side);
  /// A good vector, if it finds one below `wanted`; likewise with one input in a range.
  std::optional<RatedBox> lowest(double wanted);
  std::optional<RatedBox> lowest(double wanted, int axis, Bounds side);

  const ResidualModels& models() const { return models_; }
  /// Holds for the fitting vectors.
  const Secant& secant() const { return secant_; }

 private:
  std::vector<Bounds> bound_sums();
  double objective_from(double squares) const;
  bool can_prove_fits() const { return cell_.evidence.unknown == 0 && models_.is_whole() && least_ < kInfinity; }

  const Cell& cell_;
  const Deviance& deviance_;
  const FitLevel& level_;
  ResidualModels models_;
  ModelDescent descent_;
  Secant secant_;
  std::optional<RelaxedSquares> squares_;
  double least_ = -kInfinity, cost_ = 0;
};

/// Encloses each group's sum over the vectors that may fit, from ranges of the observations.
std::vector<Bounds> sums_within(const Deviance& deviance, const FitLevel& level, std::span<const Bounds> ranges);

}  // namespace pavior
