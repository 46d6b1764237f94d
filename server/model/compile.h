// Reduces a model to what its outputs depend on, in the kernels' form.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/model.h"

namespace pavior {

struct Compiled {
  System system;            ///< without stops and observations
  std::vector<int> inputs;  ///< for each of the system's first inputs, that of the model
  std::vector<Rational> switching_times;
};

/// The searched inputs are the parameters or, with `search_all`, also the uncertain values.
Compiled compile(Model& model, std::span<const Expr> outputs, bool search_all = false);

/// Adds a system's observations in order of time, with a stop at each of their times and at each known switch.
class Timeline {
 public:
  Timeline(Compiled& compiled, Rational t0)
      : system_(compiled.system), switches_(compiled.switching_times), now_(std::move(t0)) {}

  void observe(const Rational& time, const Observation& observation);

 private:
  void stop_at(const Rational& time);

  System& system_;
  const std::vector<Rational>& switches_;
  Rational now_;
  int phase_ = 0;
};

}  // namespace pavior
