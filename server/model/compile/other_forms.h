// The forms of a model that only some searches need. They take longer to compile than all the rest.
#pragma once

#include "server/model/sieve/sieve_system.h"

namespace pavior {

/// Offers the system's sieve and its growth coordinates, to be compiled on first use. It must have its inputs and
/// rates.
void offer_other_forms(const Graph& graph, ExplicitModel model, System& system);

}  // namespace pavior
