#include "server/model/expression/expansion.h"

#include <unordered_map>

namespace pavior {
namespace {

// A larger product stays one factor. Rate laws have far fewer terms, and lower powers.
constexpr std::size_t kMostExpandedTerms = 64;
constexpr int kHighestExpandedPower = 16;

using FactorPowers = std::map<Expr, int>;
using Expanded = std::map<FactorPowers, Rational>;

template <class Key>
void add_multiple(std::map<Key, Rational>& sum, const Rational& weight, const std::map<Key, Rational>& terms) {
  for (const auto& [key, value] : terms) {
    if ((sum[key] += weight * value) == 0) sum.erase(key);
  }
}

Expanded one_factor(Expr e, int power = 1) { return {{FactorPowers{{e, power}}, 1}}; }

std::optional<Expanded> multiplied_out(const Expanded& a, const Expanded& b) {
  if (std::min(a.size(), b.size()) > 1 && a.size() * b.size() > kMostExpandedTerms) return std::nullopt;
  Expanded product;
  for (const auto& [left, x] : a) {
    for (const auto& [right, y] : b) {
      FactorPowers both = left;
      for (const auto& [factor, power] : right) {
        if (std::abs(both[factor] += power) > kHighestExpandedPower) return std::nullopt;
        if (both[factor] == 0) both.erase(factor);
      }
      add_multiple(product, x, Expanded{{both, y}});
    }
  }
  return product;
}

Expanded reciprocal_of(const Expanded& value, Expr e) {
  if (value.size() != 1) return one_factor(e, -1);
  FactorPowers inverse = value.begin()->first;
  for (auto& factor : inverse) factor.second = -factor.second;
  return {{inverse, 1 / value.begin()->second}};
}

Expanded expanded_node(const Graph& graph, Expr e, const std::unordered_map<Expr, Expanded>& known) {
  const Graph::Node& node = graph[e];
  std::optional<Expanded> result;
  if (node.op == Op::kLinear) {
    add_multiple(result.emplace(), node.constant, Expanded{{FactorPowers(), 1}});
    for (const auto& [term, weight] : node.terms) add_multiple(*result, weight, known.at(term));
  }
  if (node.op == Op::kMul) result = multiplied_out(known.at(node.a), known.at(node.b));
  if (node.op == Op::kSquare) result = multiplied_out(known.at(node.a), known.at(node.a));
  if (node.op == Op::kDiv) result = multiplied_out(known.at(node.a), reciprocal_of(known.at(node.b), node.b));
  return result ? *std::move(result) : one_factor(e);
}

}  // namespace

Expr without_idle_terms(Graph& graph, Expr e) {
  return graph.rewrite({&e, 1}, [&](Expr, const Graph::Node& node) -> std::optional<Expr> {
    const bool product = node.op == Op::kMul || node.op == Op::kDiv;
    if (product && (graph.is_zero(node.a) || (node.op == Op::kMul && graph.is_zero(node.b)))) return graph.number(0);
    if (node.op != Op::kLinear) return std::nullopt;
    const Graph::Node sum = graph[graph.linear(node.constant, node.terms)];
    if (sum.op != Op::kLinear) return std::nullopt;
    auto terms = sum.terms;
    std::erase_if(terms, [](const auto& term) { return term.second == 0; });
    return graph.linear(sum.constant, terms);
  })[0];
}

// Gaussian elimination in fractions, on the coefficients of the products.
std::vector<LinearRelation> linear_relations(const Graph& graph, std::span<const Expr> expressions) {
  std::unordered_map<Expr, Expanded> known;
  for (const Expr e : graph.reachable(expressions)) known[e] = expanded_node(graph, e, known);
  struct Reduced {
    Expanded value;
    std::map<int, Rational> weights;
  };
  std::map<FactorPowers, Reduced> by_leading_term;
  std::vector<LinearRelation> relations;
  for (int i = 0; i < std::ssize(expressions); ++i) {
    Reduced row{known.at(expressions[i]), {{i, 1}}};
    while (!row.value.empty() && by_leading_term.contains(row.value.begin()->first)) {
      const Reduced& pivot = by_leading_term.at(row.value.begin()->first);
      const Rational factor = -row.value.begin()->second / pivot.value.begin()->second;
      add_multiple(row.value, factor, pivot.value);
      add_multiple(row.weights, factor, pivot.weights);
    }
    if (row.value.empty()) {
      relations.push_back({i, std::move(row.weights)});
    } else {
      const FactorPowers leading = row.value.begin()->first;
      by_leading_term.emplace(leading, std::move(row));
    }
  }
  return relations;
}

}  // namespace pavior
