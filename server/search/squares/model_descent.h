// Finds good vectors within one box, by Gauss-Newton steps on its polynomials.
#pragma once

#include <optional>

#include "server/paving/box.h"
#include "server/search/squares/least_squares_program.h"
#include "server/search/squares/residual_models.h"

namespace pavior {

/// A small box on which every condition is met, and the objective is proved to be at most a number.
struct RatedBox {
  Box box;
  double objective = kInfinity;
};

class ModelDescent {
 public:
  /// Every observation of the box must be met, or have a row. The arguments must outlive it.
  ModelDescent(const ResidualModels& models, const Deviance& deviance) : models_(models), deviance_(deviance) {}

  /// As low as it can find, with s_axis in a range if an axis is given. It is worth proving only below `wanted`.
  /// Differences below `slack` do not matter.
  std::optional<RatedBox> lowest(double wanted, double slack, int axis = -1, Bounds range = {-1, 1});

  /// With direction times this polynomial as high as it can find, and an objective of at most `threshold`. It leaves
  /// about `slack` of that unused.
  std::optional<RatedBox> furthest(std::span<const double> polynomial, double direction, double threshold,
                                   double slack);

  double cost() const { return cost_; }

 private:
  /// What the polynomials say at one point.
  struct Visit {
    std::vector<double> s;
    std::vector<double> rows;    ///< of each, its value and its slopes
    std::vector<double> slopes;  ///< of the objective, by each group's sum
    double objective = 0;        ///< with the remainders against it; infinite if a condition is broken
    double squares = 0;          ///< the weighted sum without them
    double unconditional = 0;    ///< the objective, whatever the conditions say
  };

  Visit visit(std::vector<double> s);
  /// The monomials at s, then their slopes by each variable.
  std::vector<double> monomials_at(std::span<const double> s) const;
  /// In the step from the visited point, which must stay within `region`.
  LeastSquaresProgram linearised(const Visit& at, std::span<const Bounds> region) const;
  Visit descend(std::span<const Bounds> region, double slack);
  std::optional<RatedBox> prove(const Visit& at, double slack);

  const ResidualModels& models_;
  const Deviance& deviance_;
  std::optional<Visit> lowest_;
  double cost_ = 0;
};

}  // namespace pavior
