// Small convex quadratics over a box. Their answers are estimates: whoever uses one proves it afresh.
#pragma once

#include <span>
#include <vector>

#include "kernels/arithmetic/bounds.h"

namespace pavior {

/// q(z), a weighted sum of squares of affine functions, by an active-set method on its normal equations. A general
/// solver's set-up alone would cost more than the few steps that these take.
class BoxQuadratic {
 public:
  struct Point {
    std::vector<double> z;
    std::vector<int> free;  ///< the variables that no bound holds
    double value = 0;       ///< q(z)
    double pull = 0;        ///< z minimises q / 2 - pull g z
  };

  /// Returns its number.
  int add_variable(Bounds range);
  void set_range(int variable, Bounds range);
  /// Adds weight (row[0] + row[1] z_0 + ...)^2. The row may end before the variables do.
  void add_square(std::span<const double> row, double weight);

  /// It starts from the last minimum.
  const Point& minimise();
  /// Maximises g z where q is at most `level`, on the path from the last minimum. Without a pull, no bound but the
  /// box's stops it.
  Point push(std::span<const double> g, double level);

  /// Multiplications so far, roughly.
  double cost() const { return cost_; }

 private:
  /// How far a move may go, and the variable that then meets or leaves a bound.
  struct Event {
    double length;
    int variable = -1;
  };

  int size() const { return static_cast<int>(ranges_.size()); }
  /// Entry 0 stands for the constant.
  double gram(int i, int j) const { return gram_[i > j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i]; }
  /// Sets `slope_` to half the gradient of q, and the point's value.
  void evaluate(Point& point);
  /// Sets `move_` to the solution of the free variables' normal equations, for this right side of all variables.
  void solve(std::span<const int> free, std::span<const double> right);
  Event first_bound(const Point& point, double longest) const;
  /// Moves along `move_`, and frees or fixes the event's variable.
  void advance(Point& point, Event event) const;
  bool can_move(const Point& point, int variable, double direction) const;

  std::vector<Bounds> ranges_;
  std::vector<double> gram_{0};  ///< its lower triangle, row by row
  Point least_;
  std::vector<double> slope_, move_, factor_;
  double cost_ = 0;
};

}  // namespace pavior
