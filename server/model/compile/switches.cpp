#include "server/model/compile/switches.h"

#include "server/model/compile/emit.h"

namespace pavior {
namespace {

int add_slot(System& system) {
  system.inputs.push_back({-kInfinity, kInfinity});
  return static_cast<int>(system.inputs.size()) - 1;
}

}  // namespace

// A switch is the branch that the polynomial took, plus an offset that counts as a variable of its own. By the mean
// value theorem f then differs from its branches by at most the sum of df/d(offset) times the offset.
void split_switches(Graph& graph, std::span<const Expr> rates, System& system) {
  std::map<Expr, int> slots;
  const std::vector<Expr> branched =
      graph.rewrite(rates, [&](Expr original, const Graph::Node& node) -> std::optional<Expr> {
        if (!node.is_switch()) return std::nullopt;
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
