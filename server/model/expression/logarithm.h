// The logarithm of a product as a sum.
#pragma once

#include "server/model/expression/graph.h"

namespace pavior {

/// log(a b) = log a + log b, with the same domain, where a factor is a product of exponentials and positive inputs.
Expr logarithm_by_factors(Graph& graph, Expr e, const std::function<bool(int input)>& is_positive);

}  // namespace pavior
