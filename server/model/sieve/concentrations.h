// Amounts that a model mostly divides by a volume, written as concentrations.
#pragma once

#include "server/model/sieve/sieve_system.h"

namespace pavior {

/// Replaces each such state x by x / V. An interval for V then counts once in that state's rate, and in no other.
/// `inputs` has the range of each input, and V reads none that is `scheduled`.
void use_concentrations(Graph& graph, ExplicitModel& model, const System& system);

}  // namespace pavior
