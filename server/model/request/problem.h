// An estimation job, checked and ready for the search.
#pragma once

#include <optional>
#include <string>

#include "kernels/tape/tape.h"
#include "server/model/noise/likelihood.h"

namespace pavior {

namespace v1 {
class Job;
class PredictRequest;
}  // namespace v1

struct Goals {
  std::optional<double> gap, hull_tolerance, epsilon, time_limit;
  std::int64_t max_boxes = 200000000;
  bool by_default = false;  ///< the job states no goal

  /// Among several goals, the one that usually comes first steers. The others are still checked.
  bool is_of_hull(int dimension) const {
    return hull_tolerance && dimension > 0 && (dimension > 3 || (!gap && !epsilon));
  }
};

/// Where an observation comes from: a measurement of the job, or with no experiment a column and a row to predict.
struct Source {
  int experiment, series, index;

  /// Without a series it is the job's constraint number `index`, which no outlier may break.
  bool is_constraint() const { return series < 0; }
};

/// Nothing meets or breaks it.
inline Observation unbounded_observation(int output) {
  return {output, {-kInfinity, kInfinity}, {kInfinity, -kInfinity}};
}

struct Problem {
  System system;
  std::vector<std::string> parameters;
  std::vector<Bounds> prior;
  std::vector<std::optional<double>> guesses;  ///< for each parameter, in its own units
  std::vector<int> axes;                       ///< for each searched input, its parameter
  std::vector<bool> logarithmic;               ///< likewise, whether it is that parameter's logarithm
  std::vector<Source> sources;                 ///< of each observation
  std::vector<Bounds> error_bounds;            ///< likewise; zero where it has none
  std::vector<std::string> without_effect;
  std::vector<std::string> warnings;  ///< sentences about input that a person may not have meant as it is read
  Likelihood likelihood;              ///< the observations of its measurements are unbounded in `system`
  std::vector<std::string> derived;
  System derived_values;  ///< searches the same inputs, and observes each derived value
  Goals goals;
  std::vector<Problem> blocks;  ///< if someone has set them: see `independent_blocks`
};

/// Throws `InputError`.
Problem make_problem(const v1::Job& job, bool parameters_optional = false);

/// A problem with further observations, which nothing meets or breaks.
struct Forecast {
  Problem problem;
  std::vector<std::string> columns, times;
};

Forecast make_forecast(const v1::PredictRequest& request);

}  // namespace pavior
