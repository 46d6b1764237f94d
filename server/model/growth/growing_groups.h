// Finds the states that multiply together, such as the infected compartments of an epidemic.
#pragma once

#include "server/model/sieve/sum_of_products.h"

namespace pavior {

/// Each term of its members' rates has a member as a factor, and some term adds to their sum. The first member is fed
/// by the group, and does not start at zero.
using GrowingGroup = std::vector<int>;

/// Disjoint and as small as it can find. They only steer: any group gives a true change of variables.
std::vector<GrowingGroup> find_growing_groups(Graph& graph, std::span<const SumOfProducts> rates,
                                              std::span<const Expr> initial);

}  // namespace pavior
