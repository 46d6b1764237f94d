// A condition is a tree of switches whose leaves are 1 and 0, so it is a number too.
#pragma once

#include "server/model/expression/graph.h"

namespace pavior {

/// `sign` is one of < <= > >= == !=.
Expr compare(Graph& graph, Expr left, std::string_view sign, Expr right);

/// These throw `GraphError` if an operand is no condition. Each operand counts only where those before leave it open.
Expr if_else(Graph& graph, Expr condition, Expr then, Expr otherwise);
Expr negation_of(Graph& graph, Expr condition);
Expr conjunction_of(Graph& graph, std::span<const Expr> conditions);
Expr disjunction_of(Graph& graph, std::span<const Expr> conditions);
Expr parity_of(Graph& graph, std::span<const Expr> conditions);

}  // namespace pavior
