// Small dense linear programs. Their answers are estimates: whoever uses one proves it afresh.
#pragma once

#include <span>
#include <vector>

#include "kernels/decide/verdicts.h"

namespace pavior {

/// lo_j <= a_j s <= hi_j for each row j, over s in [-1, 1]^d: one lane of `DualSimplex`.
class LinearProgram {
 public:
  struct Solution {
    bool feasible = false;
    std::vector<double> point;
    std::vector<Weight> weights;  ///< the rows' multipliers, or a combination of rows that no point satisfies
  };

  explicit LinearProgram(int dimension);

  void add_row(std::span<const double> a, Bounds range);
  void set_range(int row, Bounds range);

  /// Maximises direction s_axis, or direction c s.
  const Solution& maximise(int axis, double direction);
  const Solution& maximise(std::span<const double> c, double direction);

  /// Operations so far, roughly.
  double cost() const { return cost_; }

 private:
  /// Of `objective_`.
  const Solution& maximise(double direction);

  int d_;
  double cost_ = 0;
  std::vector<double> rows_, scales_, los_, his_, objective_, workspace_;
  Solution solution_;
};

}  // namespace pavior
