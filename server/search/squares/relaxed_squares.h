// A weighted sum of squares over a box, made convex by letting each monomial move on its own.
#pragma once

#include <optional>

#include "server/search/cell.h"
#include "server/search/squares/least_squares_program.h"
#include "server/search/squares/residual_models.h"

namespace pavior {

/// Q is the sum of slopes[group] residual^2, over the vectors that meet the conditions. A least-squares program
/// proposes multipliers, and each bound is then proved from them.
class RelaxedSquares {
 public:
  /// Only where Q is at most `level` need the bounds be tight. The models must outlive it.
  RelaxedSquares(const ResidualModels& models, std::vector<double> slopes, double level);

  double least() const { return least_; }
  /// Over the part of the box with s_axis in a range.
  double least(int axis, Bounds range);
  /// As in `Relaxation`, of the vectors with Q at most the level.
  double extent(BoxEnd end);
  double extent(std::span<const double> model, double direction);

  double cost() const { return program_->cost() + cost_; }

 private:
  void choose_monomials();
  void add_rows();
  WeightedResidual combine(const LeastSquaresProgram::Solution& solution);
  void note_reached(std::span<const double> point);

  const ResidualModels& models_;
  std::vector<double> slopes_;
  double level_, relaxed_level_ = 0, scale_ = 0, least_ = 0, cost_ = 0;
  std::vector<int> monomials_;  ///< the program's variables: the linear ones, then the largest others
  std::optional<LeastSquaresProgram> program_;
  LeastSquaresProgram::Solution lowest_;
  std::optional<WeightedResidual> at_lowest_;
  std::vector<bool> reached_;  ///< the ends of the box at which the relaxed Q is known to be within the level
};

}  // namespace pavior
