// The structure of a sparse system of equations.
#pragma once

#include <vector>

namespace pavior {

/// For each equation, the unknowns that it holds.
using Incidence = std::vector<std::vector<int>>;

/// For each unknown, the equation that determines it or -1, for as many as can have one. Earlier equations go first.
std::vector<int> match(const Incidence& equations, int unknowns);

/// The smallest groups of unknowns that must be solved together, each after those that it needs.
std::vector<std::vector<int>> blocks_in_order(const Incidence& equations, const std::vector<int>& equation_of);

}  // namespace pavior
