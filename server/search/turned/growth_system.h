// The system that turned boxes integrate where states grow together.
#pragma once

#include "kernels/tape/tape.h"

namespace pavior {

/// The whole of a system that has growth coordinates, in those. No measurement is ever proved to be met. Where the
/// measurements are loose, each stop also observes the groups' sizes, whose outputs follow the model's.
System in_growth_coordinates(const System& system);

/// Whether an observation of such a system, or of any other, is of a group's size.
inline bool is_size_of_group(const System& system, const Observation& observation) {
  return !system.gives_logarithm.empty() && observation.output >= std::ssize(system.gives_logarithm);
}

}  // namespace pavior
