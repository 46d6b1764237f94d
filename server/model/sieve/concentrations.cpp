#include "server/model/sieve/concentrations.h"

#include "server/model/sieve/sum_of_products.h"

namespace pavior {
namespace {

bool is_positive_constant(const Graph& graph, Expr e, const System& system) {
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

/// The factor by which most of the terms that hold a state are divided, or -1.
Expr volume_of(const Graph& graph, Expr state, std::span<const SumOfProducts> expressions, const System& system) {
  std::map<Expr, int> votes;
  int terms = 0;
  for (const SumOfProducts& sum : expressions) {
    for (const auto& [product, weight] : sum) {
      if (!product.contains(state)) continue;
      ++terms;
      for (const auto& [factor, power] : product) votes[factor] += power == -product.at(state) ? 1 : 0;
    }
  }
  for (const auto& [factor, count] : votes) {
    if (count >= 2 && 2 * count > terms && is_positive_constant(graph, factor, system)) return factor;
  }
  return -1;
}

}  // namespace

void use_concentrations(Graph& graph, ExplicitModel& model, const System& system) {
  std::vector<SumOfProducts> expressions;
  for (const auto* list : {&model.rates, &model.outputs}) {
    for (const Expr e : *list) expressions.push_back(multiplied_out(graph, e));
  }
  std::map<Expr, Expr> volumes;
  for (int i = 0; i < std::ssize(model.rates); ++i) {
    if (const Expr volume = volume_of(graph, graph.state(i), expressions, system); volume >= 0)
      volumes[graph.state(i)] = volume;
  }
  if (volumes.empty()) return;
  for (auto* list : {&model.rates, &model.outputs}) {
    const std::vector<Expr> rewritten =
        graph.rewrite(*list, [&](Expr e, const Graph::Node& node) -> std::optional<Expr> {
          if (volumes.contains(e)) return graph.multiply(e, volumes.at(e));
          const auto amount = volumes.find(node.op == Op::kDiv ? graph[e].a : -1);
          return amount != volumes.end() && amount->second == graph[e].b ? std::optional(amount->first) : std::nullopt;
        });
    for (std::size_t k = 0; k < list->size(); ++k) {
      if (rewritten[k] != (*list)[k]) (*list)[k] = factored(graph, multiplied_out(graph, rewritten[k]));
    }
  }
  for (const auto& [state, volume] : volumes) {
    const int i = graph[state].a;
    model.rates[i] = factored(graph, multiplied_out(graph, graph.divide(model.rates[i], volume)));
    for (Expr* amount : {&model.initial[i], &model.dosed[i]}) {
      if (!graph.is_zero(*amount)) *amount = graph.divide(*amount, volume);
    }
  }
}

}  // namespace pavior
