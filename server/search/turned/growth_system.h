// The system that turned boxes integrate where states grow together.
#pragma once

#include "kernels/tape/tape.h"

namespace pavior {

/// The whole of a system that has growth coordinates, in those. No measurement is ever proved to be met. Where the
/// measurements are loose, each stop also observes the groups' sizes, whose outputs follow the model's.
System in_growth_coordinates(const System& system);

}  // namespace pavior
