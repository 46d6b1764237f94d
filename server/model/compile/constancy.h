// Which expressions of a system may be computed once.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/expression/graph.h"

namespace pavior {

/// Whether an expression, in the system's numbering, keeps one value through all stops and observations.
inline bool is_constant(const Graph& graph, Expr e, const System& system) {
  return std::ranges::none_of(graph.reachable({&e, 1}), [&](Expr part) {
    const Graph::Node& node = graph[part];
    return node.is_leaf() && (node.op != Op::kInput || !system.is_constant(node.a));
  });
}

}  // namespace pavior
