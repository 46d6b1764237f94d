#include "server/model/compile/switches.h"

#include <set>

#include "server/model/compile/emit.h"

namespace pavior {
namespace {

bool is_switch(const Graph::Node& node) { return node.op == Op::kSwitch || node.op == Op::kMax || node.op == Op::kAbs; }

int add_slot(System& system) {
  system.inputs.push_back({-kInfinity, kInfinity});
  return static_cast<int>(system.inputs.size()) - 1;
}

struct Crossing {
  Rational time;
  bool rising;
};

std::optional<Crossing> crossing_of(const Graph& graph, const Graph::Node& node) {
  if (!is_switch(node)) return std::nullopt;
  const Graph::Node& condition = graph[node.c];
  if (condition.op == Op::kTime) return Crossing{0, true};
  if (condition.terms.size() != 1 || graph[condition.terms[0].first].op != Op::kTime) return std::nullopt;
  return Crossing{-condition.constant / condition.terms[0].second, condition.terms[0].second > 0};
}

}  // namespace

std::vector<Rational> extract_timed_switches(Graph& graph, std::vector<Expr>& rates, const Rational& t0,
                                             System& system) {
  std::set<Rational> times;
  for (const Expr e : graph.reachable(rates)) {
    if (const auto crossing = crossing_of(graph, graph[e]); crossing && crossing->time > t0)
      times.insert(crossing->time);
  }
  if (!times.empty()) system.phase_input = add_slot(system);
  rates = graph.rewrite(rates, [&](Expr original, const Graph::Node& node) -> std::optional<Expr> {
    const auto crossing = crossing_of(graph, graph[original]);
    if (!crossing) return std::nullopt;
    const Expr after = crossing->rising ? node.a : node.b, before = crossing->rising ? node.b : node.a;
    if (crossing->time <= t0) return after;
    const Rational threshold = std::distance(times.begin(), times.find(crossing->time)) + Rational(1, 2);
    return graph.apply(Op::kPick, after, before, graph.linear(-threshold, {{graph.input(system.phase_input), 1}}));
  });
  return {times.begin(), times.end()};
}

// A switch is the branch that the polynomial took, plus an offset that counts as a variable of its own. By the mean
// value theorem f then differs from its branches by at most the sum of df/d(offset) times the offset.
void split_switches(Graph& graph, std::span<const Expr> rates, System& system) {
  std::map<Expr, int> slots;
  const std::vector<Expr> branched =
      graph.rewrite(rates, [&](Expr original, const Graph::Node& node) -> std::optional<Expr> {
        if (!is_switch(node)) return std::nullopt;
        system.discontinuous = system.discontinuous || node.op == Op::kSwitch;
        const auto [slot, fresh] = slots.try_emplace(graph[original].c);
        if (fresh) {
          slot->second = add_slot(system);
          system.sides.push_back({slot->first, slot->second});
        }
        const Expr side = graph.input(slot->second), picked = graph.apply(Op::kPick, node.a, node.b, side);
        return graph.add(picked, graph.apply(node.op == Op::kSwitch ? Op::kJump : Op::kKink, node.c,
                                             graph.subtract(node.a, node.b), side));
      });
  if (slots.empty()) return;
  Derivatives derivatives(graph);
  std::vector<Expr> jumps;
  for (const Expr rate : branched) {
    std::vector<std::pair<Expr, Rational>> terms;
    for (const auto& [leaf, slope] : derivatives.of(rate)) {
      if (!graph[leaf].is_leaf()) terms.emplace_back(graph.multiply(slope, leaf), 1);
    }
    jumps.push_back(graph.linear(0, terms));
  }
  const auto n = static_cast<int>(rates.size());
  system.branched = emit(graph, n, jumps, partials_of(graph, derivatives, branched, n, 0));
}

}  // namespace pavior
