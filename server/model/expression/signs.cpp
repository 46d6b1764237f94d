#include "server/model/expression/signs.h"

#include <set>

namespace pavior {
namespace {

Sign sign_of_product(Sign a, Sign b) {
  const int same = (a & b) != 0 ? kPositive : kZero,
            opposite = ((a & (b >> 1)) | (b & (a >> 1))) != 0 ? kNegative : kZero;
  return static_cast<Sign>(same | opposite);
}

Sign sign_of(const Rational& x) { return x > 0 ? kPositive : x < 0 ? kNegative : kZero; }

/// Whether a divisor may pass through zero, or touch it as the square of something that does.
template <class Signs>
bool passes_zero(const Graph& graph, Expr e, Signs& known, int depth = 8) {
  if (known[e] == kZero || known[e] == kEither || depth == 0) return true;
  const Graph::Node& node = graph[e];
  const auto passes = [&](Expr part) { return passes_zero(graph, part, known, depth - 1); };
  switch (node.op) {
    case Op::kMul: return passes(node.a) || passes(node.b);
    case Op::kLinear:
      return node.constant == 0 && std::ranges::all_of(node.terms, passes, &std::pair<Expr, Rational>::first);
    case Op::kDiv:
    case Op::kSquare:
    case Op::kAbs:
    case Op::kSqrt:
    case Op::kPower:
    case Op::kSinh:
    case Op::kTanh:
    case Op::kAtan: return passes(node.a);
    default: return false;
  }
}

/// Whether an expression may grow like a power near a point that a solution can pass. A logarithm tames a pole that no
/// exponential has raised, and is one itself under an exponential.
template <class Signs>
bool may_have_pole(const Graph& graph, Expr root, Signs& known) {
  enum Under : std::uint8_t { kNothing, kLogarithm, kExponential };
  std::set<std::pair<Expr, Under>> seen;
  for (std::vector<std::pair<Expr, Under>> open{{root, kNothing}}; !open.empty();) {
    auto [e, under] = open.back();
    open.pop_back();
    if (!seen.emplace(e, under).second) continue;
    const Graph::Node& node = graph[e];
    const bool pole = node.op == Op::kTan || (node.op == Op::kDiv && passes_zero(graph, node.b, known));
    if (pole && under != kLogarithm) return true;
    if (node.op == Op::kLog && under == kExponential && passes_zero(graph, node.a, known)) return true;
    if (node.op == Op::kLog && under == kNothing) under = kLogarithm;
    if (node.op == Op::kExp || node.op == Op::kSinh || node.op == Op::kCosh) under = kExponential;
    // A power that is not negative has no pole but those of its base.
    const bool rises = node.op == Op::kPower && (known[node.b] & kNegative) == 0;
    for (const Expr operand : rises ? std::vector{node.a, node.b} : graph.operands(e))
      open.emplace_back(operand, rises && operand == node.b ? kExponential : under);
  }
  return false;
}

template <class Signs>
Sign sign_of(const Graph& graph, const Graph::Node& node, Signs& known) {
  switch (node.op) {
    // A solution may pass straight through a 0/0 such as that of x/(1 - exp(-x)), however its factors are ordered.
    case Op::kMul: {
      const Sign a = known[node.a], b = known[node.b];
      if (a != kZero && b != kZero) return sign_of_product(a, b);
      return may_have_pole(graph, a == kZero ? node.b : node.a, known) ? kEither : kZero;
    }
    case Op::kDiv:
      return passes_zero(graph, node.b, known) || (known[node.a] == kZero && may_have_pole(graph, node.b, known))
                 ? kEither
                 : sign_of_product(known[node.a], known[node.b]);
    case Op::kSquare:
    case Op::kAbs: return known[node.a] == kZero ? kZero : kPositive;
    case Op::kSqrt:
    case Op::kPower:
    case Op::kExp:
    case Op::kCosh: return kPositive;
    case Op::kSinh:
    case Op::kTanh:
    case Op::kAtan: return known[node.a];
    case Op::kPick:
    case Op::kSwitch: return static_cast<Sign>(known[node.a] | known[node.b]);
    case Op::kMax:
      return static_cast<Sign>(((known[node.a] | known[node.b]) & kPositive) | (known[node.a] & known[node.b]));
    case Op::kLinear: break;
    default: return kEither;
  }
  int possible = sign_of(node.constant);
  for (const auto& [term, weight] : node.terms) possible |= sign_of_product(known[term], sign_of(weight));
  return static_cast<Sign>(possible);
}

}  // namespace

Sign sign_of(Bounds range) {
  return static_cast<Sign>((range.hi > 0 ? kPositive : kZero) | (range.lo < 0 ? kNegative : kZero));
}

std::vector<Sign> signs_of(const Graph& graph, std::span<const Sign> states, std::span<const Sign> inputs) {
  std::vector<Sign> signs;
  for (Expr e = 0; e < graph.size(); ++e) {
    const Graph::Node& node = graph[e];
    const auto leaves = node.op == Op::kState ? states : node.op == Op::kInput ? inputs : std::span<const Sign>();
    signs.push_back(node.a >= 0 && node.a < std::ssize(leaves) ? leaves[node.a] : sign_of(graph, node, signs));
  }
  return signs;
}

std::unordered_map<Expr, Sign> signs_within(const Graph& graph, Expr root, const LeafSign& leaf_sign) {
  std::unordered_map<Expr, Sign> signs;
  for (const Expr e : graph.reachable({&root, 1}))
    signs.emplace(e, graph[e].is_leaf() ? leaf_sign(graph[e]) : sign_of(graph, graph[e], signs));
  return signs;
}

// Two-colours the states: a positive entry joins equal colours, a negative one different colours.
bool is_cooperative(int states, std::span<const Partial> jacobian, std::span<const Sign> signs) {
  std::vector<std::vector<std::pair<int, int>>> links(states);
  for (const Partial& entry : jacobian) {
    if (entry.column >= states || entry.row == entry.column || signs[entry.node] == kZero) continue;
    if (signs[entry.node] == kEither) return false;
    const int relation = signs[entry.node] == kPositive ? 1 : -1;
    links[entry.row].emplace_back(entry.column, relation);
    links[entry.column].emplace_back(entry.row, relation);
  }
  std::vector<int> colour(states);
  for (int root = 0; root < states; ++root) {
    if (colour[root] != 0) continue;
    colour[root] = 1;
    for (std::vector<int> open{root}; !open.empty();) {
      const int i = open.back();
      open.pop_back();
      for (const auto& [j, relation] : links[i]) {
        if (colour[j] == -relation * colour[i]) return false;
        if (colour[j] == 0) open.push_back(j);
        colour[j] = relation * colour[i];
      }
    }
  }
  return true;
}

}  // namespace pavior
