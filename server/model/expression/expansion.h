// Finds identities between expressions by multiplying them out.
#pragma once

#include "server/model/expression/graph.h"

namespace pavior {

/// The weighted sum of some expressions is zero wherever they are defined.
struct LinearRelation {
  int redundant;  ///< the last of them
  std::map<int, Rational> weights;
};

/// One for each expression that the earlier ones are found to determine. Those found are true; some may be missed.
std::vector<LinearRelation> linear_relations(const Graph& graph, std::span<const Expr> expressions);

/// The same wherever e is defined, without the terms and products that are zero and only say where that is.
Expr without_idle_terms(Graph& graph, Expr e);

inline bool vanishes_identically(const Graph& graph, Expr e) { return !linear_relations(graph, {&e, 1}).empty(); }

}  // namespace pavior
