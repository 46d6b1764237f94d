#include "server/model/expression/derivatives.h"

namespace pavior {

const Gradient& Derivatives::of(Expr e) {
  if (!known_.contains(e)) {
    for (const Expr node : graph_.reachable({&e, 1})) {
      if (!known_.contains(node)) known_.emplace(node, differentiate(node));
    }
  }
  return known_.at(e);
}

Gradient Derivatives::differentiate(Expr e) {
  const Graph::Node& node = graph_[e];
  if (node.is_leaf() || node.op == Op::kJump || node.op == Op::kKink) return {{e, graph_.number(1)}};
  if (node.open) return known_.at(node.c);
  Gradient gradient;
  if (node.op == Op::kLinear) {
    std::map<Expr, std::vector<std::pair<Expr, Rational>>> terms;
    for (const auto& [term, weight] : node.terms) {
      for (const auto& [leaf, slope] : known_.at(term)) terms[leaf].emplace_back(slope, weight);
    }
    for (const auto& [leaf, sum] : terms) gradient[leaf] = graph_.linear(0, sum);
  } else {
    std::map<Expr, std::pair<Expr, Expr>> slopes;  // -1 where an operand does not depend on the leaf
    for (const auto& [leaf, slope] : known_.at(node.a)) slopes[leaf] = {slope, -1};
    if (node.b >= 0) {
      for (const auto& [leaf, slope] : known_.at(node.b)) slopes.try_emplace(leaf, -1, -1).first->second.second = slope;
    }
    for (const auto& [leaf, slope] : slopes) gradient[leaf] = chain_rule(e, slope.first, slope.second);
  }
  std::erase_if(gradient, [&](const auto& entry) { return graph_.is_zero(entry.second); });
  return gradient;
}

Expr Derivatives::chain_rule(Expr e, Expr da, Expr db) {
  Graph& g = graph_;
  const Expr a = g[e].a, b = g[e].b, zero = g.number(0), one = g.number(1);
  const auto times = [&](Expr slope, Expr factor) { return slope < 0 ? zero : g.multiply(slope, factor); };
  switch (g[e].op) {
    case Op::kMul: {
      const Expr left = times(da, b);
      return g.add(left, times(db, a));
    }
    case Op::kSquare: return g.scale(times(da, a), 2);
    case Op::kDiv: {
      const Expr top = times(da, one);
      return g.divide(g.subtract(top, times(db, e)), b);
    }
    case Op::kSqrt: return g.divide(da, g.scale(e, 2));
    case Op::kExp: return times(da, e);
    case Op::kLog: return g.divide(da, a);
    case Op::kSin: return times(da, g.apply(Op::kCos, a));
    case Op::kCos: return g.scale(times(da, g.apply(Op::kSin, a)), -1);
    case Op::kTan: return times(da, g.add(one, g.multiply(e, e)));
    case Op::kSinh: return times(da, g.apply(Op::kCosh, a));
    case Op::kCosh: return times(da, g.apply(Op::kSinh, a));
    case Op::kTanh: return times(da, g.subtract(one, g.multiply(e, e)));
    case Op::kAtan: return g.divide(da, g.add(one, g.multiply(a, a)));
    case Op::kPower: {
      const Expr left = da < 0 ? zero : times(da, g.multiply(b, g.power_from_zero(a, g.subtract(b, one))));
      return db < 0 ? left : g.add(left, times(db, g.multiply(e, g.apply(Op::kLog, a))));
    }
    case Op::kPick:
    case Op::kSwitch:
    case Op::kMax:
    case Op::kAbs:
      return g.apply(g[e].op == Op::kPick ? Op::kPick : Op::kSwitch, da < 0 ? zero : da, db < 0 ? zero : db, g[e].c);
    default: throw std::logic_error("an operation without a derivative");
  }
}

}  // namespace pavior
