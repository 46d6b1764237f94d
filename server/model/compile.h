// Reduces a model to what its outputs depend on, in the kernels' form.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/model.h"

namespace pavior {

struct Compiled {
  System system;            ///< without stops and observations
  std::vector<int> inputs;  ///< for each input of the system, that of the model
};

/// The searched inputs are the parameters or, with `search_all`, also the uncertain values.
Compiled compile(Model& model, std::span<const Expr> outputs, bool search_all = false);

/// Appends a stop after the one at `previous`. It covers the observations so far.
void add_stop(System& system, const Rational& previous, const Rational& time);

}  // namespace pavior
