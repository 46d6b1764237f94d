// The rates of reactions, and the equations that they give the species.
#pragma once

#include "server/model/stages/draft.h"

namespace pavior {

/// Those that have a name.
void define_reaction_rates(Draft& draft);

/// (size * species)' = the sum of coefficient * rate, for each of `draft.species`.
std::vector<Residual> species_balances(const Draft& draft, Scope& scope);

}  // namespace pavior
