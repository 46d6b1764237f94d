// One solution of a model, for making tables.
#pragma once

#include "server/engine/engine.h"

namespace pavior {

struct Simulation {
  std::vector<double> values;  ///< row by row
  Ending ending = Ending::kComplete;
  double reached = 0;
};

/// The system's outputs begin with its states, and each stop observes all outputs.
Simulation simulate(const System& system, Engine& engine);

}  // namespace pavior
