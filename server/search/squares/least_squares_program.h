// Linear least squares over a box, with linear conditions. Its answers are estimates.
#pragma once

#include "server/search/squares/box_quadratic.h"

namespace pavior {

/// A row is a constant, then a coefficient for each variable.
class LeastSquaresProgram {
 public:
  struct Solution {
    std::vector<double> point;
    double value = 0;  ///< the weighted sum of squares
    double pull = 0;   ///< see `BoxQuadratic`
  };

  explicit LeastSquaresProgram(std::span<const Bounds> box);

  void add_square(std::span<const double> row, double weight);
  /// The row must lie in the range. That is met to about a thousandth of the row's variation.
  void add_condition(std::span<const double> row, Bounds range);
  void set_range(int variable, Bounds range) { quadratic_.set_range(variable, range); }

  /// `scale` is a sum of squares that counts as large.
  Solution minimise(double scale);
  /// Maximises g z where the sum is at most `level`, from the last minimum.
  Solution push(std::span<const double> g, double level);

  /// For each row, in the order in which they came, half the slope of the sum by its value.
  std::vector<double> multipliers(const Solution& solution) const;

  double cost() const { return quadratic_.cost() + cost_; }

 private:
  struct Row {
    double weight;  ///< 0 for a condition that has not yet been broken
    Bounds range;
    bool is_condition;
  };

  double value(std::size_t row, std::span<const double> z) const;
  /// A broken condition becomes a heavy square, of the distance to a new variable in its range.
  bool enforce_worst_condition(std::span<const double> z, double scale);

  std::size_t width_;
  BoxQuadratic quadratic_;
  std::vector<double> entries_;
  std::vector<Row> rows_;
  std::size_t enforced_ = 0;
  mutable double cost_ = 0;
};

}  // namespace pavior
