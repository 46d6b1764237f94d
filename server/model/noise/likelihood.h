// Measurements with random noise. docs/noise.md defines the objective and the threshold.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "kernels/arithmetic/bounds.h"

namespace pavior {

/// Its residual is weight (output - value). On a logarithmic scale, the output and the value are the logarithms.
struct NoisyMeasurement {
  int observation = -1;
  int group = 0;  ///< 0 if its deviation is known; else it is estimated, and bears name number group - 1
  Bounds value, weight;
};

struct Likelihood {
  enum class Form : std::uint8_t {
    kKnown,    ///< the objective is the sum of squares, and the threshold is the least plus `margin`
    kOneName,  ///< likewise, but the threshold is the least times `margin`
    kMixed,    ///< the sum S_0 of group 0 plus n_k log(S_k / n_k) for each other; the least plus `margin`
  };

  std::vector<NoisyMeasurement> measurements;  ///< by rising observation; none if the job has error bounds alone
  std::vector<std::string> names;
  Form form = Form::kKnown;
  double margin = 0;  ///< infinite if too few measurements are left to estimate the deviation
  double confidence = 0;
  bool joint = false;
  std::optional<double> threshold;  ///< if the job fixes it
};

}  // namespace pavior
