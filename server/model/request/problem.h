// An estimation job, checked and ready for the search.
#pragma once

#include <optional>
#include <string>

#include "kernels/tape/tape.h"

namespace pavior {

namespace v1 {
class Job;
class PredictRequest;
}  // namespace v1

struct Goals {
  std::optional<double> gap, hull_tolerance, epsilon, time_limit;
  std::int64_t max_boxes = 200000000;
};

/// Where an observation comes from: a measurement of the job, or with no experiment a column and a row to predict.
struct Source {
  int experiment, series, index;
};

struct Problem {
  System system;
  std::vector<std::string> parameters;
  std::vector<Bounds> prior;
  std::vector<int> axes;          ///< for each searched input, its parameter
  std::vector<bool> logarithmic;  ///< likewise, whether it is that parameter's logarithm
  std::vector<Source> sources;    ///< of each observation
  std::vector<std::string> without_effect;
  std::vector<std::string> warnings;  ///< sentences about input that a person may not have meant as it is read
  Goals goals;
};

/// Throws `InputError`.
Problem make_problem(const v1::Job& job);

/// A problem with further observations, which nothing meets or breaks.
struct Forecast {
  Problem problem;
  std::vector<std::string> columns, times;
};

Forecast make_forecast(const v1::PredictRequest& request);

}  // namespace pavior
