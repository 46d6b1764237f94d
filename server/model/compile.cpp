#include "server/model/compile.h"

#include <set>
#include <utility>

#include "server/model/bracketing.h"
#include "server/model/emit.h"

namespace pavior {
namespace {

struct Used {
  std::vector<int> states, inputs;
};

Used used_by(const Model& model, std::span<const Expr> outputs) {
  std::set<int> states, inputs;
  for (std::vector<Expr> roots(outputs.begin(), outputs.end()); !roots.empty();) {
    for (const Expr e : model.graph.reachable(std::exchange(roots, {}))) {
      const Graph::Node& node = model.graph[e];
      if (node.op == Op::kInput) inputs.insert(node.a);
      if (node.op == Op::kState && states.insert(node.a).second) {
        roots.insert(roots.end(), {model.states[node.a].initial, model.states[node.a].rate});
      }
    }
  }
  Used used{{states.begin(), states.end()}, {inputs.begin(), inputs.end()}};
  std::ranges::stable_sort(used.inputs, {}, [&](int i) { return model.inputs[i].kind; });
  return used;
}

/// Guesses that a state keeps the sign that it starts with, and is not negative if it starts at zero.
bool looks_cooperative(const Graph& graph, const System& system, std::span<const Expr> initial,
                       std::span<const Partial> partials) {
  std::vector<Sign> inputs, states;
  for (const Bounds range : system.inputs) inputs.push_back(sign_of(range));
  const std::vector<Sign> at_start = signs_of(graph, {}, inputs);
  for (const Expr e : initial) states.push_back(at_start[e] == kZero ? kPositive : at_start[e]);
  return is_cooperative(static_cast<int>(initial.size()), partials, signs_of(graph, states, inputs));
}

Compiled compile_used(Model& model, std::span<const Expr> model_outputs, const Used& used, bool search_all) {
  Graph& graph = model.graph;
  const auto position = [](const std::vector<int>& list, int i) {
    return static_cast<int>(std::ranges::find(list, i) - list.begin());
  };
  const auto renumber = [&](Expr leaf) {
    const Graph::Node& node = graph[leaf];
    if (node.op == Op::kTime) return leaf;
    return node.op == Op::kState ? graph.state(position(used.states, node.a))
                                 : graph.input(position(used.inputs, node.a));
  };
  std::vector<Expr> initial, rates;
  for (const int i : used.states) {
    initial.push_back(model.states[i].initial);
    rates.push_back(model.states[i].rate);
  }
  initial = graph.substitute(initial, renumber);
  rates = graph.substitute(rates, renumber);
  const std::vector<Expr> outputs = graph.substitute(model_outputs, renumber);

  System system;
  system.start = enclose(model.t0);
  for (const int i : used.inputs) {
    const Input& input = model.inputs[i];
    system.inputs.push_back(input.range);
    if (input.kind == Input::Kind::kNarrow) continue;
    const bool searched = input.kind == Input::Kind::kParameter || search_all;
    ++(searched ? system.searched : system.uncertain);
  }
  const int n = static_cast<int>(rates.size()), wide = system.searched + system.uncertain;
  Derivatives derivatives(graph);
  const std::vector<Partial> partials = partials_of(graph, derivatives, rates, n, wide);
  system.initial = emit(graph, 0, initial, partials_of(graph, derivatives, initial, 0, wide));
  system.rhs = emit(graph, n, rates, partials);
  system.outputs = emit(graph, n, outputs, partials_of(graph, derivatives, outputs, n, wide));
  system.cooperative = looks_cooperative(graph, system, initial, partials);
  system.bracketing = bracketing_system(graph, rates, partials, system.inputs);
  return {std::move(system), used.inputs};
}

}  // namespace

Compiled compile(Model& model, std::span<const Expr> outputs, bool search_all) {
  try {
    return compile_used(model, outputs, used_by(model, outputs), search_all);
  } catch (const GraphError& error) {
    throw InputError(model.file, error.what());
  }
}

void add_stop(System& system, const Rational& previous, const Rational& time) {
  system.stops.push_back({enclose(time), enclose(time - previous), static_cast<int>(system.observations.size())});
}

}  // namespace pavior
