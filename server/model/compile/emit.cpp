#include "server/model/compile/emit.h"

namespace pavior {

std::vector<Partial> partials_of(Graph& graph, Derivatives& derivatives, std::span<const Expr> results, int states,
                                 int inputs) {
  std::vector<Partial> partials;
  for (int row = 0; row < std::ssize(results); ++row) {
    for (const auto& [leaf, slope] : derivatives.of(results[row])) {
      const Graph::Node& node = graph[leaf];
      if (node.op == Op::kState) partials.push_back({row, node.a, slope});
      if (node.op == Op::kInput && node.a < inputs) partials.push_back({row, states + node.a, slope});
    }
  }
  std::ranges::sort(partials, {}, [](const Partial& p) { return std::pair(p.row, p.column); });
  return partials;
}

Tape emit(const Graph& graph, int states, std::span<const Expr> results, std::vector<Partial> partials,
          std::span<Expr> further) {
  std::vector<Expr> roots(results.begin(), results.end());
  for (const Partial& partial : partials) roots.push_back(partial.node);
  roots.insert(roots.end(), further.begin(), further.end());

  Tape tape;
  tape.states = states;
  for (int i = 0; i < states; ++i) tape.nodes.push_back({Op::kState, i, -1, -1, {}, {}});
  std::unordered_map<Expr, int> place{{-1, -1}};
  for (const Expr e : graph.reachable(roots)) {
    const Graph::Node& node = graph[e];
    if (node.open) throw std::logic_error("an open power in a tape");
    place[e] = node.op == Op::kState ? node.a : static_cast<int>(tape.nodes.size());
    if (node.op == Op::kState) continue;
    Tape::Instruction instruction{
        node.op, node.is_leaf() ? node.a : place[node.a], place[node.b], place[node.c], enclose(node.constant), {}};
    for (const auto& [term, weight] : node.terms) instruction.terms.push_back({place[term], enclose(weight)});
    tape.nodes.push_back(std::move(instruction));
  }
  for (const Expr result : results) tape.results.push_back(place[result]);
  for (Partial& partial : partials) partial.node = place[partial.node];
  for (Expr& e : further) e = place[e];
  tape.partials = std::move(partials);
  return tape;
}

}  // namespace pavior
