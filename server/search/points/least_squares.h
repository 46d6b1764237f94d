// Small dense linear least squares. The answers are estimates.
#pragma once

#include <span>
#include <vector>

#include "server/paving/box.h"

namespace pavior {

/// Minimises the sum over its rows of (a x - b)^2. It keeps only their triangular factor, by Givens rotations.
class LeastSquares {
 public:
  explicit LeastSquares(int unknowns) : d_(unknowns), r_(static_cast<std::size_t>(d_) * (d_ + 1)), row_(d_ + 1) {}

  void add_row(std::span<const double> a, double b);

  /// An unknown that no row determines is zero.
  std::vector<double> solve() const;
  /// With the further rows `damping` x = 0. An unknown that would leave the box is held at its side.
  std::vector<double> solve_within(const Box& box, double damping) const;

 private:
  std::span<const double> factor_row(int i) const { return {&r_[static_cast<std::size_t>(i) * (d_ + 1)], row_.size()}; }

  int d_;
  std::vector<double> r_, row_;
};

}  // namespace pavior
