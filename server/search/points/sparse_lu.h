// Solves (shift I - J) x = b for several copies of one pattern of J at once.
#pragma once

#include <span>
#include <vector>

#include "kernels/tape/op.h"

namespace pavior {

/// It does not pivot: a poor pivot spoils a step, whose shorter retry has a larger shift.
class SparseLu {
 public:
  /// Of the partials, those by the first n columns count. The copies are whole pairs.
  SparseLu(int n, std::span<const Partial> partials, int copies);

  /// Sets the matrix to shift I.
  void reset(double shift);
  /// A number for each copy.
  double* entry(int row, int column) { return &values_[(static_cast<std::size_t>(row) * n_ + column) * copies_]; }
  void factor();
  /// `b` has a row of copies for each unknown.
  void solve(double* b);

  /// Of one copy's solution.
  double operations() const { return operations_; }

 private:
  int n_, copies_;
  std::vector<std::vector<int>> left_, right_;  ///< of each row, the columns on either side of the diagonal
  std::vector<double> values_;
  double operations_ = 0;
};

}  // namespace pavior
