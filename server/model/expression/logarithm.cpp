#include "server/model/expression/logarithm.h"

namespace pavior {
namespace {

/// Deeper products are rare, and sharing could make their walk exponential.
constexpr int kFactorDepth = 6;

struct FactorLogarithms {
  Graph& graph;
  const std::function<bool(int)>& is_positive_input;

  bool is_positive(Expr e, int depth) const {
    const Graph::Node& node = graph[e];
    if (node.op == Op::kInput) return is_positive_input(node.a);
    if (node.op != Op::kMul && node.op != Op::kDiv) return node.op == Op::kExp;
    return depth > 0 && is_positive(node.a, depth - 1) && is_positive(node.b, depth - 1);
  }

  Expr of(Expr e, int depth) const {
    const Graph::Node& node = graph[e];
    if (node.op == Op::kExp) return node.a;
    if (depth > 0 && (node.op == Op::kMul || node.op == Op::kDiv) &&
        (is_positive(node.a, depth) || is_positive(node.b, depth))) {
      const Expr a = of(node.a, depth - 1), b = of(node.b, depth - 1);
      return node.op == Op::kMul ? graph.add(a, b) : graph.subtract(a, b);
    }
    return graph.apply(Op::kLog, e);
  }
};

}  // namespace

Expr logarithm_by_factors(Graph& graph, Expr e, const std::function<bool(int input)>& is_positive) {
  return FactorLogarithms{graph, is_positive}.of(e, kFactorDepth);
}

}  // namespace pavior
