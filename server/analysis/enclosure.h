// Bounds on all solutions over a box.
#pragma once

#include <optional>

#include "server/engine/engine.h"

namespace pavior {

struct Enclosure {
  std::vector<Bounds> values;  ///< row by row, as far as every piece got
  Ending ending = Ending::kComplete;
  double reached = 0;
  int pieces = 1;
};

/// Each of the system's times observes all its outputs. It cuts the box of the searched inputs into at most `pieces`,
/// where that lets the bounds reach the horizon or tightens them. The result repeats, unless the engine is interrupted.
Enclosure enclose(const System& system, std::optional<Method> method, int pieces, Engine& engine);

}  // namespace pavior
