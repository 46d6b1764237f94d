// Batches that between them use every kernel, operator and form of equation.
#pragma once

#include <vector>

#include "kernels/batch.h"
#include "kernels/tape/packed_plan.h"

namespace pavior {

struct Sample {
  PackedPlan plan;
  std::vector<double> boxes;
};

/// One for each sample job and each method. The boxes are of many widths, and the first ones do not depend on `count`.
std::vector<Sample> make_samples(int count);

}  // namespace pavior
