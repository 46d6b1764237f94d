// What is learnt of a set beside its paving.
#pragma once

#include <optional>

#include "server/paving/box.h"

namespace pavior {

/// The least objective among the vectors whose input lies in each slice between two edges.
struct Profile {
  std::vector<double> edges;
  std::vector<Bounds> least;  ///< the upper end is infinite where no vector is known
};

struct RatedVector {
  std::vector<double> vector;
  double objective;  ///< an upper bound
};

struct DerivedRange {
  std::optional<Bounds> outer, inner;
};

struct Inference {
  std::optional<double> threshold;  ///< with noise
  std::vector<double> deviations;   ///< estimates, one for each name
  std::vector<Profile> profiles;    ///< one for each searched input, or none
  std::vector<RatedVector> minima;  ///< vectors that fit, each the best of its neighbours along some axis
  std::vector<DerivedRange> derived;
};

}  // namespace pavior
