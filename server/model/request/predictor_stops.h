// Gives each observation the values of its predictors.
#pragma once

#include "server/model/compile/compile.h"

namespace pavior {

/// Splits the stops of a finished system wherever the predictors change, and schedules their values. `inputs` has the
/// model's input for each place in a row, or -1, and `rows` a row for each observation. No state may depend on them.
/// Throws `InputError`.
void schedule_predictors(Compiled& compiled, std::span<const int> inputs,
                         std::span<const std::vector<Rational>* const> rows);

}  // namespace pavior
