// States, algebraic variables, definitions and their equations.
#pragma once

#include "server/model/stages/draft.h"

namespace pavior {

void read_statements(Draft& draft);
void declare_variables(Draft& draft);
void declare_definitions(Draft& draft);

/// One for each species and each equation that is no definition, with the names of a resolved scope.
std::vector<Residual> residuals_in(const Draft& draft, Scope& scope);

/// For each state, its rate if one of the residuals gives that alone.
std::vector<Powers::State> explicit_rates(Model& model, std::span<const Residual> residuals);

}  // namespace pavior
