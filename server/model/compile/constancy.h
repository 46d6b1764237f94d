// Which expressions of a system may be computed once.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/expression/logarithm.h"

namespace pavior {

/// Whether an expression, in the system's numbering, keeps one value through all stops and observations.
inline bool is_constant(const Graph& graph, Expr e, const System& system) {
  return std::ranges::none_of(graph.reachable({&e, 1}), [&](Expr part) {
    const Graph::Node& node = graph[part];
    return node.is_leaf() && (node.op != Op::kInput || !system.is_constant(node.a));
  });
}

/// Whether it is also defined and positive, as a product of positive inputs and exponentials.
inline bool is_positive_constant(const Graph& graph, Expr e, const System& system) {
  const Graph::Node& node = graph[e];
  switch (node.op) {
    case Op::kInput: return system.inputs[node.a].lo > 0 && is_constant(graph, e, system);
    case Op::kExp:
      return is_constant(graph, e, system) && std::ranges::none_of(graph.reachable({&e, 1}), [&](Expr part) {
               return graph[part].op == Op::kDiv || graph[part].op == Op::kSqrt || graph[part].op == Op::kTan ||
                      (graph[part].op == Op::kLog && !graph.value(graph[part].a));
             });
    case Op::kMul: return is_positive_constant(graph, node.a, system) && is_positive_constant(graph, node.b, system);
    default: return false;
  }
}

/// Takes the positive constant factors apart, so that they may cancel against others.
inline Expr logarithm_in(Graph& graph, Expr e, const System& system) {
  return logarithm_by_factors(graph, e,
                              [&](int input) { return is_positive_constant(graph, graph.input(input), system); });
}

}  // namespace pavior
