#include "server/model/expression/graph.h"

#include <fmt/core.h>

#include <unordered_map>
#include <unordered_set>

#include "server/model/limits.h"

namespace pavior {
namespace {

constexpr int kLargestMultipliedExponent = 1000000;  // beyond it, a power goes by way of the logarithm

void check_size(const Rational& x) {
  if (bits_of(x) <= limits::kFractionBits) return;
  throw GraphError(
      fmt::format("a constant here needs more than the limit of {} bits to be exact", limits::kFractionBits));
}

bool is_undefined(const Graph& graph, const Graph::Node& node) {
  if (node.op == Op::kDiv) return graph.is_zero(node.b);
  const std::optional<Rational> x = node.op == Op::kSqrt || node.op == Op::kLog ? graph.value(node.a) : std::nullopt;
  return x && (*x < 0 || (*x == 0 && node.op == Op::kLog));
}

}  // namespace

Rational share_of_first(const Rational& condition, Tie tie) {
  if (condition != 0) return condition > 0 ? 1 : 0;
  return tie == Tie::kMean ? Rational(1, 2) : Rational(tie == Tie::kFirst ? 1 : 0);
}

std::optional<Rational> exact_value(Op op, const Rational& x) {
  const auto only_at = [&](int place, int value) { return x == place ? std::optional<Rational>(value) : std::nullopt; };
  switch (op) {
    case Op::kSqrt:
      if (mpz_perfect_square_p(x.get_num_mpz_t()) == 0 || mpz_perfect_square_p(x.get_den_mpz_t()) == 0) break;
      return Rational(mpz_class(sqrt(x.get_num())), mpz_class(sqrt(x.get_den())));
    case Op::kLog: return only_at(1, 0);
    case Op::kExp:
    case Op::kCos:
    case Op::kCosh: return only_at(0, 1);
    case Op::kSin:
    case Op::kTan:
    case Op::kSinh:
    case Op::kTanh:
    case Op::kAtan: return only_at(0, 0);
    default: break;
  }
  return std::nullopt;
}

Expr Graph::intern(Node node) {
  const auto [place, fresh] = known_.try_emplace(std::move(node), size());
  if (!fresh) return place->second;
  const Node& stored = place->first;
  nodes_.push_back(&stored);
  bool partial = stored.op == Op::kDiv || stored.op == Op::kSqrt || stored.op == Op::kLog || stored.op == Op::kTan;
  Expr undefined = is_undefined(*this, stored) ? place->second : -1;
  for (const Expr operand : operands(place->second)) {
    partial = partial || partial_[operand];
    if (undefined_parts_[operand] >= 0) undefined = undefined_parts_[operand];
  }
  partial_.push_back(partial);
  undefined_parts_.push_back(undefined);
  operations_ += 1 + stored.terms.size();
  if (operations_ > limits::kOperations) {
    throw GraphError(
        fmt::format("the model and its derivatives exceed the limit of {} operations", limits::kOperations));
  }
  return place->second;
}

Expr Graph::linear(Rational constant, const std::vector<std::pair<Expr, Rational>>& terms) {
  std::map<Expr, Rational> weights;
  for (const auto& [e, weight] : terms) {
    const Node& node = (*this)[e];
    if (node.op != Op::kLinear) weights[e] += weight;
    constant += weight * node.constant;
    for (const auto& [inner, inner_weight] : node.terms) weights[inner] += weight * inner_weight;
  }
  check_size(constant);
  Node sum{.constant = constant};
  for (const auto& [e, weight] : weights) {
    check_size(weight);
    if (weight != 0 || partial_[e]) sum.terms.emplace_back(e, weight);
  }
  if (constant == 0 && sum.terms.size() == 1 && sum.terms[0].second == 1) return sum.terms[0].first;
  return intern(std::move(sum));
}

std::optional<Rational> Graph::value(Expr e) const {
  const Node& node = (*this)[e];
  return node.op == Op::kLinear && node.terms.empty() ? std::optional(node.constant) : std::nullopt;
}

std::pair<Rational, Expr> Graph::factor(Expr e) const {
  const Node& node = (*this)[e];
  if (node.terms.size() == 1 && node.constant == 0 && node.terms[0].second != 0)
    return {node.terms[0].second, node.terms[0].first};
  return {1, e};
}

Expr Graph::multiply(Expr a, Expr b) {
  if (const auto x = value(a)) return scale(b, *x);
  if (const auto y = value(b)) return scale(a, *y);
  const auto [x, u] = factor(a);
  const auto [y, v] = factor(b);
  return scale(
      u == v ? intern({.op = Op::kSquare, .a = u}) : intern({.op = Op::kMul, .a = std::min(u, v), .b = std::max(u, v)}),
      x * y);
}

Expr Graph::divide(Expr a, Expr b) {
  if (const auto y = value(b); y && *y != 0) return scale(a, 1 / *y);
  const auto [x, u] = factor(a);
  const auto [y, v] = factor(b);
  return scale(intern({.op = Op::kDiv, .a = u, .b = v}), x / y);
}

Expr Graph::whole_power(Expr base, const mpz_class& exponent) {
  if (exponent < 0) return divide(number(1), whole_power(base, -exponent));
  if (exponent == 0) return linear(1, {{base, 0}});
  if (exponent == 1) return base;
  const Expr root = whole_power(base, exponent / 2), even = multiply(root, root);
  return exponent % 2 == 0 ? even : multiply(even, base);
}

Expr Graph::smooth_power(Expr base, Expr exponent) {
  const std::optional<Rational> n = value(exponent);
  const bool small = n && abs(*n) < kLargestMultipliedExponent;
  if (small && n->get_den() == 1) return whole_power(base, n->get_num());
  if (is_zero(base) && !(n && *n < 0)) return n ? base : scale(apply(Op::kLog, exponent), 0);
  return small && n->get_den() == 2 ? whole_power(apply(Op::kSqrt, base), n->get_num())
                                    : apply(Op::kExp, multiply(exponent, apply(Op::kLog, base)));
}

Expr Graph::power(Expr base, Expr exponent) {
  const std::optional<Rational> n = value(exponent);
  const Expr smooth = smooth_power(base, exponent);
  if (n && (*n < 0 || (n->get_den() == 1 && *n < kLargestMultipliedExponent))) return smooth;
  return make({.op = Op::kPower, .a = base, .b = exponent, .c = smooth, .open = true});
}

Expr Graph::power_from_zero(Expr base, Expr exponent) {
  const std::optional<Rational> n = value(exponent);
  const Expr smooth = smooth_power(base, exponent);
  return n && *n < 0 ? smooth : apply(Op::kPower, base, exponent, smooth);
}

Expr Graph::make(Node node) {
  if (node.op == Op::kLinear) return linear(node.constant, node.terms);
  if (node.op == Op::kMul || node.op == Op::kSquare) return multiply(node.a, node.op == Op::kMul ? node.b : node.a);
  if (node.op == Op::kDiv) return divide(node.a, node.b);
  if (node.op == Op::kPick || node.is_switch()) {
    if (const std::optional<Rational> condition = value(node.c)) {
      const Rational share = share_of_first(*condition, node.tie);
      return share == 1 ? node.a : share == 0 ? node.b : linear(0, {{node.a, share}, {node.b, 1 - share}});
    }
    if (node.a == node.b) return linear(0, {{node.a, 1}, {node.c, 0}});
  }
  if (const auto x = value(node.a)) {
    if (node.op == Op::kPower && (node.open || *x >= 0)) return smooth_power(node.a, node.b);
    if (const auto y = exact_value(node.op, *x)) return number(*y);
  }
  return intern(std::move(node));
}

std::vector<Expr> Graph::operands(Expr e) const {
  const Node& node = (*this)[e];
  std::vector<Expr> list;
  for (const Expr operand : {node.a, node.b, node.c}) {
    if (operand >= 0 && !node.is_leaf()) list.push_back(operand);
  }
  for (const auto& term : node.terms) list.push_back(term.first);
  return list;
}

std::vector<Expr> Graph::reachable(std::span<const Expr> roots) const {
  std::unordered_set<Expr> seen(roots.begin(), roots.end());
  std::vector<Expr> found(seen.begin(), seen.end());
  for (std::size_t i = 0; i < found.size(); ++i) {
    for (const Expr operand : operands(found[i])) {
      if (seen.insert(operand).second) found.push_back(operand);
    }
  }
  std::ranges::sort(found);
  return found;
}

std::vector<Expr> Graph::substitute(std::span<const Expr> roots, const std::function<Expr(Expr)>& replacement) {
  return rewrite(
      roots, [&](Expr e, const Node& node) { return node.is_leaf() ? std::optional(replacement(e)) : std::nullopt; });
}

std::vector<Expr> Graph::rewrite(std::span<const Expr> roots,
                                 const std::function<std::optional<Expr>(Expr, const Node&)>& rule) {
  return rebuild(*this, roots, rule);
}

std::vector<Expr> Graph::copy(const Graph& from, std::span<const Expr> roots,
                              const std::function<Expr(const Node&)>& replacement) {
  return rebuild(from, roots, [&](Expr, const Node& node) {
    return node.is_leaf() ? std::optional(replacement(node)) : std::nullopt;
  });
}

std::vector<Expr> Graph::rebuild(const Graph& from, std::span<const Expr> roots,
                                 const std::function<std::optional<Expr>(Expr, const Node&)>& rule) {
  std::unordered_map<Expr, Expr> image{{-1, -1}};
  for (const Expr e : from.reachable(roots)) {
    Node node = from[e];
    for (auto& term : node.terms) term.first = image[term.first];
    for (int* operand : {&node.a, &node.b, &node.c}) *operand = node.is_leaf() ? *operand : image[*operand];
    const std::optional<Expr> result = rule(e, node);
    image[e] = result ? *result : node.is_leaf() ? e : make(std::move(node));
  }
  std::vector<Expr> results;
  for (const Expr root : roots) results.push_back(image[root]);
  return results;
}

}  // namespace pavior
