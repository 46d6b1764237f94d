#include "server/model/sieve/concentrations.h"

#include "server/model/compile/constancy.h"

namespace pavior {
namespace {

/// Of the terms that hold a state: how many there are, and how many hold each factor with `power` times its power.
struct FactorCounts {
  int terms = 0;
  std::map<Expr, int> with;

  FactorCounts(Expr state, int power, std::span<const SumOfProducts> expressions) {
    for (const SumOfProducts& sum : expressions) {
      for (const auto& [product, weight] : sum) {
        if (!product.contains(state)) continue;
        ++terms;
        for (const auto& [factor, own] : product) with[factor] += own == power * product.at(state) ? 1 : 0;
      }
    }
  }
};

}  // namespace

Concentrations::Concentrations(Graph& graph, const ExplicitModel& model, const System& system)
    : graph_(graph), system_(system) {
  std::vector<SumOfProducts> expressions;
  for (const auto* list : {&model.rates, &model.outputs}) {
    for (const Expr e : *list) expressions.push_back(multiplied_out(graph, e));
  }
  const std::span<const SumOfProducts> outputs = std::span(expressions).subspan(model.rates.size());
  // A logarithmic scale takes an output's factors apart.
  const auto is_logged = [&](Expr state, Expr factor) {
    const SumOfProducts of_factor = multiplied_out(graph, logarithm_in(graph, factor, system));
    return std::ranges::any_of(outputs, [&](const SumOfProducts& output) {
      return output.contains({{graph.apply(Op::kLog, state), 1}}) &&
             std::ranges::all_of(of_factor, [&](const auto& term) { return output.contains(term.first); });
    });
  };
  for (int i = 0; i < std::ssize(model.rates); ++i) {
    const Expr state = graph.state(i);
    const bool measured = FactorCounts(state, 1, outputs).terms > 0;
    for (const int power : {-1, 1}) {
      const FactorCounts counts(state, power, expressions);
      for (const auto& [factor, count] : counts.with) {
        const bool usual = power < 0 ? 2 * count > counts.terms : measured && count == counts.terms;
        if (usual && is_positive_constant(graph, factor, system) && (count >= 2 || is_logged(state, factor)))
          units_.try_emplace(state, Unit{factor, power});
      }
    }
  }
}

Expr Concentrations::converted(Expr e, Expr factor, int power) const {
  return power > 0 ? graph_.multiply(e, factor) : graph_.divide(e, factor);
}

Expr Concentrations::rewritten(Expr e) const {
  const auto is_new_state = [&](Expr state, Expr factor, int power) {
    const auto unit = units_.find(state);
    return unit != units_.end() && unit->second.factor == factor && unit->second.power == power;
  };
  const Expr result = graph_.rewrite({&e, 1}, [&](Expr old, const Graph::Node&) -> std::optional<Expr> {
    if (units_.contains(old)) return converted(old, units_.at(old).factor, -units_.at(old).power);
    const Graph::Node& node = graph_[old];
    if (node.op == Op::kLog && units_.contains(node.a)) {
      const auto [factor, power] = units_.at(node.a);
      return graph_.linear(0, {{old, 1}, {logarithm_in(graph_, factor, system_), -power}});
    }
    if (node.op == Op::kMul && is_new_state(node.b, node.a, 1)) return node.b;
    const bool cancels = (node.op == Op::kMul && is_new_state(node.a, node.b, 1)) ||
                         (node.op == Op::kDiv && is_new_state(node.a, node.b, -1));
    return cancels ? std::optional(node.a) : std::nullopt;
  })[0];
  return result == e ? e : factored(graph_, multiplied_out(graph_, result));
}

Expr Concentrations::of_amount(int state, Expr amount) const {
  const auto unit = units_.find(graph_.state(state));
  return unit == units_.end() ? amount : converted(amount, unit->second.factor, unit->second.power);
}

void Concentrations::apply(ExplicitModel& model) const {
  if (units_.empty()) return;
  for (auto* list : {&model.rates, &model.outputs}) {
    for (Expr& e : *list) e = rewritten(e);
  }
  for (const auto& [state, unit] : units_) {
    const int i = graph_[state].a;
    model.rates[i] = factored(graph_, multiplied_out(graph_, converted(model.rates[i], unit.factor, unit.power)));
    for (Expr* amount : {&model.initial[i], &model.dosed[i]}) {
      if (!graph_.is_zero(*amount)) *amount = converted(*amount, unit.factor, unit.power);
    }
  }
}

}  // namespace pavior
