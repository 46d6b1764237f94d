#include "server/model/expression/conditions.h"

namespace pavior {

Expr compare(Graph& graph, Expr left, std::string_view sign, Expr right) {
  const Expr excess = sign[0] == '<' ? graph.subtract(right, left) : graph.subtract(left, right);
  const Expr yes = graph.number(sign[0] == '!' ? 0 : 1), no = graph.number(sign[0] == '!' ? 1 : 0);
  const Expr reaches = graph.choose(excess, yes, no, sign.size() == 2 ? Tie::kFirst : Tie::kSecond);
  return sign[0] == '<' || sign[0] == '>' ? reaches : graph.choose(excess, no, reaches, Tie::kSecond);
}

Expr if_else(Graph& graph, Expr condition, Expr then, Expr otherwise) {
  std::map<Expr, Expr> images;
  for (std::vector<Expr> open{condition}; !open.empty();) {
    const Expr e = open.back();
    open.pop_back();
    if (images.emplace(e, -1).second && graph[e].op == Op::kSwitch) open.insert(open.end(), {graph[e].a, graph[e].b});
  }
  for (auto& [e, image] : images) {
    const Graph::Node& node = graph[e];
    if (node.op == Op::kSwitch && node.tie != Tie::kMean) {
      image = graph.choose(node.c, images.at(node.a), images.at(node.b), node.tie);
      continue;
    }
    // A leaf keeps, with weight zero, a comparison that no longer matters but can be undefined.
    const bool constant =
        node.op == Op::kLinear && std::ranges::all_of(node.terms, [](auto& t) { return t.second == 0; });
    const bool holds = node.constant == 1;
    if (!constant || !(holds || node.constant == 0)) {
      throw GraphError(
          "this needs a condition where it has a number, as in piecewise(t < 2, 1, 0); to test a number, write x != 0");
    }
    image = graph.linear(0, {{holds ? then : otherwise, 1}, {e, 0}});
  }
  return images.at(condition);
}

Expr negation_of(Graph& graph, Expr condition) {
  const Expr no = graph.number(0);
  return if_else(graph, condition, no, graph.number(1));
}

Expr conjunction_of(Graph& graph, std::span<const Expr> conditions) {
  Expr result = graph.number(1);
  for (auto next = conditions.rbegin(); next != conditions.rend(); ++next)
    result = if_else(graph, *next, result, graph.number(0));
  return result;
}

Expr disjunction_of(Graph& graph, std::span<const Expr> conditions) {
  Expr result = graph.number(0);
  for (auto next = conditions.rbegin(); next != conditions.rend(); ++next)
    result = if_else(graph, *next, graph.number(1), result);
  return result;
}

Expr parity_of(Graph& graph, std::span<const Expr> conditions) {
  Expr odd = graph.number(0), even = graph.number(1);
  for (const Expr condition : conditions)
    std::tie(odd, even) = std::pair{if_else(graph, condition, even, odd), if_else(graph, condition, odd, even)};
  return odd;
}

}  // namespace pavior
