// The models of one box as weighted residuals, and what follows from sums of them.
#pragma once

#include "kernels/decide/verdicts.h"
#include "server/search/squares/deviance.h"

namespace pavior {

/// At least the exact value of a sum or a product of non-negative terms, which so many operations have rounded to x.
inline double rounded_above(double x, double operations) { return x * (1 + (operations + 2) * kUlp) + kTiny; }

/// For a vector that meets the conditions, W(s) <= slack + norm sqrt(Q), where Q is a weighted sum of its squares.
class WeightedResidual {
 public:
  WeightedResidual(const ModelledBox& cell, std::vector<double> coefficients, double slack, double norm, double unit)
      : cell_(cell), coefficients_(std::move(coefficients)), slack_(slack), norm_(norm), unit_(unit) {}

  /// A lower bound on Q over the box, or over its part with s_axis in a range. Infinite if no vector meets the
  /// conditions.
  double least(int axis = -1, Bounds range = {-1, 1}) const;
  /// An upper bound on direction p_axis where Q is at most `level`.
  double extent(int axis, double direction, double level) const;
  /// The same of direction times an output with this model. Any pull > 0 gives a true bound.
  double extent(std::span<const double> model, double direction, double level, double pull) const;

 private:
  /// An upper bound on slack + norm sqrt(level) - W, without W's term of this monomial.
  double room(double level, int without) const;

  ModelledBox cell_;
  std::vector<double> coefficients_;
  double slack_, norm_;
  double unit_;  ///< by which the multipliers were scaled
};

class ResidualModels {
 public:
  /// A residual, or an output with a condition on it, is within `remainder` of its polynomial.
  struct Row {
    int open;   ///< its place among the cell's open observations
    int group;  ///< -1 for a condition
    double remainder;
    double size;  ///< at least the sum of its coefficients' sizes
  };

  ResidualModels(const ModelledBox& cell, const Deviance& deviance);

  const ModelledBox& cell() const { return cell_; }
  int variables() const { return static_cast<int>(cell_.box.size()); }
  /// Of each polynomial.
  int size() const { return cell_.tables->size(); }
  std::span<const Row> rows() const { return rows_; }
  std::span<const double> polynomial(std::size_t row) const {
    return {&coefficients_[row * size()], std::size_t(size())};
  }
  const Observation& observation(const Row& row) const { return cell_.observations[cell_.open[row.open].index]; }
  /// Whether every open observation has a row. One that is too large to be squared has none.
  bool is_whole() const { return rows_.size() == cell_.open.size(); }
  /// The range of a monomial over the box.
  Bounds monomial_range(int m) const;

  /// Q is the sum of slopes[group] residual^2. Any multipliers give a true bound.
  WeightedResidual combine(std::span<const double> multipliers, std::span<const double> slopes) const;

 private:
  ModelledBox cell_;
  std::vector<Row> rows_;
  std::vector<double> coefficients_;
};

}  // namespace pavior
