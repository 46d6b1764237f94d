// A request for a table of a model's values over time, checked and compiled.
#pragma once

#include <string>

#include "kernels/tape/tape.h"

namespace pavior {

namespace v1 {
class SimulateRequest;
}

/// Each stop observes every column, with no bound. The states come first.
struct Tabulation {
  System system;
  std::vector<std::string> columns, times;
};

/// Throws `InputError`.
Tabulation make_simulation(const v1::SimulateRequest& request);

}  // namespace pavior
