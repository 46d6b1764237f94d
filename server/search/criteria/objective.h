// How well a single vector fits: what the fitter minimises.
#pragma once

#include <optional>
#include <span>

#include "server/search/cell.h"

namespace pavior {

/// The residuals at a vector, and their slopes by the sides of a step.
struct Linearisation {
  std::size_t dimension = 0;
  std::vector<double> residuals, slopes;

  std::span<const double> row(std::size_t i) const { return std::span(slopes).subspan(i * dimension, dimension); }
};

/// All but `bound` are estimates. Any thread may call them.
class Objective {
 public:
  virtual ~Objective() = default;

  /// Smooth in the output, and of about size 1 at the edge of what fits.
  virtual double residual(int observation, double output) const = 0;
  /// False where a measurement has no quarrel with this residual, as on the free side of a limit of detection.
  virtual bool counts(int /*observation*/, double /*residual*/) const { return true; }
  virtual double value(std::span<const double> residuals) const = 0;
  /// The largest value that fits.
  virtual double threshold() const = 0;
  /// No vector has a lower value.
  virtual double least() const { return 0; }
  /// The relative error that a simulation may have.
  virtual double accuracy() const = 0;

  /// The step within `steps`, which holds zero, that minimises the linearised value.
  virtual std::vector<double> descend(const Linearisation& here, const Box& steps) const = 0;
  /// The step that goes furthest towards an end while that value is at most `level`, if there is any.
  virtual std::optional<std::vector<double>> push(const Linearisation& here, const Box& steps, BoxEnd end,
                                                  double level) const = 0;

  /// A proved upper bound on the value, from ranges that hold the observations' outputs. A range may be infinite.
  virtual double bound(std::span<const Bounds> outputs) const = 0;
};

}  // namespace pavior
