// Reduces a model to what its outputs depend on, in the kernels' form.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/equations/model.h"

namespace pavior {

struct Compiled {
  System system;                    ///< without stops and observations
  std::vector<int> inputs;          ///< for each of the system's first inputs, that of the model
  std::vector<Schedule> schedules;  ///< of `system.scheduled`
};

/// The searched inputs are the parameters or, with `search_all`, also the uncertain values.
Compiled compile(Model& model, std::span<const Expr> outputs, bool search_all = false);

}  // namespace pavior
