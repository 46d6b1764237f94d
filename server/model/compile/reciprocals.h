// Divisions by exponentials, such as logarithmic parameters, written as products.
#pragma once

#include "server/model/expression/graph.h"

namespace pavior {

/// Writes x / (exp(u) y) as x exp(-u) / y, which has the same domain. The polynomial of exp(u) reaches zero on a box
/// that spans a factor of three, where that of exp(-u) is still of use.
std::vector<Expr> without_exponential_divisors(Graph& graph, std::span<const Expr> expressions);

}  // namespace pavior
