#include "server/model/compile/reciprocals.h"

namespace pavior {
namespace {

/// Sharing could make the walk of a deeper product exponential.
constexpr int kDeepestDivisor = 4;

/// 1/e, if e has an exponential factor; otherwise -1.
Expr reciprocal_by_exponentials(Graph& graph, Expr e, int depth) {
  const Graph::Node& node = graph[e];
  if (node.op == Op::kExp) return graph.apply(Op::kExp, graph.scale(node.a, -1));
  if (depth == 0 || (node.op != Op::kMul && node.op != Op::kSquare)) return -1;
  const Expr a = node.a, b = node.op == Op::kMul ? node.b : node.a;
  const Expr of_a = reciprocal_by_exponentials(graph, a, depth - 1),
             of_b = reciprocal_by_exponentials(graph, b, depth - 1);
  if (of_a < 0 && of_b < 0) return -1;
  return of_a < 0 ? graph.divide(of_b, a) : of_b < 0 ? graph.divide(of_a, b) : graph.multiply(of_a, of_b);
}

}  // namespace

std::vector<Expr> without_exponential_divisors(Graph& graph, std::span<const Expr> expressions) {
  return graph.rewrite(expressions, [&](Expr, const Graph::Node& node) -> std::optional<Expr> {
    const Expr reciprocal = node.op == Op::kDiv ? reciprocal_by_exponentials(graph, node.b, kDeepestDivisor) : -1;
    return reciprocal < 0 ? std::nullopt : std::optional(graph.multiply(node.a, reciprocal));
  });
}

}  // namespace pavior
