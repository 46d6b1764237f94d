#include "server/model/sieve/sum_of_products.h"

#include <algorithm>
#include <unordered_map>

namespace pavior {
namespace {

/// A product of sums with more terms stays one factor; so does a higher power.
constexpr std::size_t kMostTermsOfProduct = 32;
constexpr int kHighestPower = 16;

bool is_modest(const Product& product) {
  return product.size() <= kMostTermsOfProduct &&
         std::ranges::all_of(product, [](const auto& factor) { return std::abs(factor.second) <= kHighestPower; });
}

std::optional<SumOfProducts> product_of(const SumOfProducts& a, const SumOfProducts& b) {
  if (a.size() * b.size() > kMostTermsOfProduct) return std::nullopt;
  SumOfProducts sum;
  for (const auto& [left, x] : a) {
    for (const auto& [right, y] : b) {
      const Product both = times(left, right, 1);
      if (!is_modest(both)) return std::nullopt;
      add_multiple(sum, x * y, {{both, 1}});
    }
  }
  return sum;
}

Expr expression_of(Graph& graph, const Product& product) {
  Expr above = graph.number(1), below = above;
  for (const auto& [factor, power] : product) {
    Expr& side = power > 0 ? above : below;
    side = graph.multiply(side, graph.power(factor, graph.number(std::abs(power))));
  }
  return graph.divide(above, below);
}

bool varies(const Graph& graph, Expr e) {
  return std::ranges::any_of(graph.reachable({&e, 1}),
                             [&](Expr node) { return graph[node].op == Op::kState || graph[node].op == Op::kTime; });
}

/// As a parameter on a logarithmic scale is: an exponential, times an input for its rounding.
bool is_power_of_ten(const Graph& graph, Expr product) {
  const auto [first, second] = std::minmax(graph[graph[product].a].op, graph[graph[product].b].op);
  return first == Op::kInput && second == Op::kExp && !varies(graph, product);
}

/// Through products and squares alone.
Product factors_of(const Graph& graph, Expr e, int depth = 0) {
  const Graph::Node& node = graph[e];
  if (depth > 4 || (node.op != Op::kMul && node.op != Op::kSquare)) return {{e, 1}};
  return times(factors_of(graph, node.a, depth + 1),
               factors_of(graph, node.op == Op::kMul ? node.b : node.a, depth + 1), 1);
}

}  // namespace

Product times(Product a, const Product& b, int sign) {
  for (const auto& [factor, power] : b) {
    if ((a[factor] += sign * power) == 0) a.erase(factor);
  }
  return a;
}

void add_multiple(SumOfProducts& to, const Rational& weight, const SumOfProducts& terms) {
  for (const auto& [product, own] : terms) {
    if ((to[product] += weight * own) == 0) to.erase(product);
  }
}

SumOfProducts multiplied_out(const Graph& graph, Expr e) {
  std::unordered_map<Expr, SumOfProducts> known;
  for (const Expr part : graph.reachable({&e, 1})) {
    const Graph::Node& node = graph[part];
    std::optional<SumOfProducts> sum;
    if (node.op == Op::kLinear) {
      add_multiple(sum.emplace(), node.constant, {{{}, 1}});
      for (const auto& [term, weight] : node.terms) add_multiple(*sum, weight, known[term]);
    } else if ((node.op == Op::kMul && !is_power_of_ten(graph, part)) || node.op == Op::kSquare) {
      sum = product_of(known[node.a], known[node.op == Op::kMul ? node.b : node.a]);
    } else if (node.op == Op::kDiv) {
      const SumOfProducts below = known[node.b].size() == 1 ? known[node.b] : SumOfProducts{{{{node.b, 1}}, 1}};
      sum = product_of(known[node.a], {{times({}, below.begin()->first, -1), 1 / below.begin()->second}});
    }
    known[part] = sum.value_or(SumOfProducts{{{{part, 1}}, 1}});
  }
  return known[e];
}

Expr factored(Graph& graph, const SumOfProducts& sum) {
  std::map<std::pair<Expr, int>, int> counts;
  for (const auto& term : sum) {
    for (const auto& [factor, power] : term.first) ++counts[{factor, power > 0 ? 1 : -1}];
  }
  // Among equals a constant goes first, since its range is the wider.
  const auto common = std::ranges::max_element(counts, {}, [&](const auto& entry) {
    return std::pair(entry.second, entry.second > 1 && !varies(graph, entry.first.first));
  });
  if (common == counts.end() || common->second < 2) {
    std::vector<std::pair<Expr, Rational>> terms;
    for (const auto& [product, weight] : sum) terms.emplace_back(expression_of(graph, product), weight);
    return graph.linear(0, terms);
  }
  const auto [factor, sign] = common->first;
  SumOfProducts with, without;
  for (const auto& [product, weight] : sum) {
    const bool has = product.contains(factor) && product.at(factor) * sign > 0;
    (has ? with[times(product, {{factor, sign}}, -1)] : without[product]) = weight;
  }
  const Expr rest = factored(graph, with);
  return graph.add(sign > 0 ? graph.multiply(factor, rest) : graph.divide(rest, factor), factored(graph, without));
}

std::vector<Expr> with_saturations(Graph& graph, std::span<const Expr> roots) {
  return graph.rewrite(roots, [&](Expr, const Graph::Node& node) -> std::optional<Expr> {
    if (node.op != Op::kDiv) return std::nullopt;
    const auto [scale, numerator] = graph.factor(node.a);
    const Product above = factors_of(graph, numerator);
    std::optional<Expr> found;
    // The last term that fits is the most likely to hold a state.
    for (const auto& [term, weight] : std::vector(graph[node.b].terms)) {
      const Product rest = times(above, factors_of(graph, term), -1);
      if (weight <= 0 || std::ranges::any_of(rest, [](const auto& factor) { return factor.second < 0; })) continue;
      if (found && !varies(graph, term)) continue;
      found = graph.scale(graph.multiply(expression_of(graph, rest), graph.divide(term, node.b)), scale);
    }
    return found;
  });
}

}  // namespace pavior
