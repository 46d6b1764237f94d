// The goal of the derived values' ranges over the set.
#pragma once

#include "server/search/search.h"

namespace pavior {

/// Adds the ranges to an outcome of this criterion. After an interrupt they are still proved, but wide.
void bound_derived(const Problem& problem, const Criterion& criterion, std::optional<Method> method, Engine& engine,
                   double search_cost, Outcome& outcome);

}  // namespace pavior
