// An estimation job, checked and ready for the search.
#pragma once

#include <optional>
#include <string>

#include "kernels/tape/tape.h"

namespace pavior {

namespace v1 {
class Job;
}

struct Goals {
  std::optional<double> gap, hull_tolerance, epsilon, time_limit;
  std::int64_t max_boxes = 200000000;
};

struct Problem {
  System system;
  std::vector<std::string> parameters;
  std::vector<Bounds> prior;
  std::vector<int> axes;  ///< for each searched input, its parameter
  std::vector<std::string> without_effect;
  Goals goals;
};

/// Throws `InputError`.
Problem make_problem(const v1::Job& job);

}  // namespace pavior
