// Small dense linear programs. Their answers are estimates: whoever uses one proves it afresh.
#pragma once

#include <span>
#include <vector>

#include "kernels/decide/verdicts.h"

namespace pavior {

/// lo_j <= a_j s <= hi_j for each row j, over s in [-1, 1]^d. A general solver's set-up alone would cost more than the
/// few pivots that these take.
class LinearProgram {
 public:
  struct Solution {
    bool feasible = false;
    std::vector<double> point;
    std::vector<Weight> weights;  ///< the rows' multipliers, or a combination of rows that no point satisfies
  };

  explicit LinearProgram(int dimension) : d_(dimension) {}

  void add_row(std::span<const double> a, Bounds range);
  void set_range(int row, Bounds range) { ranges_[row] = range; }

  /// Maximises direction s_axis, or direction c s, by the dual simplex method.
  const Solution& maximise(int axis, double direction);
  const Solution& maximise(std::span<const double> c, double direction);

  /// Operations so far, roughly.
  double cost() const { return cost_; }

 private:
  /// One side of a row, or of the cube for an index below zero.
  struct Side {
    int index;
    double sign;
  };

  /// Of the objective in `multipliers_`.
  const Solution& maximise();
  bool find_violated(Side& side, double& excess);
  void collect_weights(std::span<const double> multipliers);

  int d_;
  double cost_ = 0;
  std::vector<double> rows_, scales_;
  std::vector<Bounds> ranges_;
  std::vector<Side> basis_;
  std::vector<double> inverse_, multipliers_, along_, values_;
  Solution solution_;
};

}  // namespace pavior
