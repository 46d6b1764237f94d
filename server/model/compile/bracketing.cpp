#include "server/model/compile/bracketing.h"

#include "server/model/compile/emit.h"

namespace pavior {
namespace {

class Builder {
 public:
  Builder(Graph& graph, std::span<const Expr> rates, std::span<const Partial> partials, std::span<const Bounds> inputs)
      : graph_(graph), rates_(rates), n_(static_cast<int>(rates.size())), rows_(n_) {
    std::vector<Sign> input_signs;
    for (const Bounds range : inputs) input_signs.push_back(sign_of(range));
    signs_ = signs_of(graph, {}, input_signs);
    system_.inputs = static_cast<int>(inputs.size());
    for (const Partial& partial : partials) {
      Coupling coupling{-1, -1};
      if (partial.column < n_ && partial.column != partial.row && signs_[partial.node] == kEither) {
        coupling = {system_.inputs, system_.inputs + 1};
        system_.inputs += 2;
      }
      if (partial.column < n_) system_.couplings.push_back(coupling);
      rows_[partial.row].emplace_back(partial, coupling);
    }
  }

  BracketingSystem build() && {
    std::vector<Expr> results;
    for (const bool upper : {false, true}) {
      for (int i = 0; i < n_; ++i) results.push_back(equation(i, upper));
    }
    system_.tape = emit(graph_, 2 * n_, results, {}, guard_nodes_);
    for (std::size_t g = 0; g < guard_nodes_.size(); ++g) system_.guards[g].node = guard_nodes_[g];
    return std::move(system_);
  }

 private:
  Expr bound(int state, bool upper) { return graph_.state(upper ? n_ + state : state); }

  Expr equation(int i, bool upper) {
    std::map<int, Expr> states, choices;
    std::vector<std::pair<Expr, Rational>> terms;
    std::vector<Expr> slopes;
    for (const auto& [partial, coupling] : rows_[i]) {
      const int j = partial.column;
      if (j >= n_) {
        system_.guards.push_back({upper ? n_ + i : i, j - n_, system_.inputs, -1});
        choices[j - n_] = graph_.input(system_.inputs++);
        slopes.push_back(partial.node);
        continue;
      }
      const Expr same = bound(j, upper), opposite = bound(j, !upper);
      if (coupling.sign < 0) {
        states[j] = j != i && signs_[partial.node] == kNegative ? opposite : same;
        continue;
      }
      states[j] = graph_.apply(Op::kPick, same, opposite, graph_.input(coupling.sign));
      const Expr distance = graph_.subtract(same, opposite);
      terms.emplace_back(graph_.multiply(graph_.input(coupling.slack), distance), 1);
    }
    const auto at_bounds = [&](Expr leaf) {
      const Graph::Node& node = graph_[leaf];
      return node.op != Op::kState ? leaf : states.contains(node.a) ? states[node.a] : bound(node.a, upper);
    };
    const auto at_ends = [&](Expr leaf) {
      const Graph::Node& node = graph_[leaf];
      return node.op == Op::kInput && choices.contains(node.a) ? choices[node.a] : at_bounds(leaf);
    };
    std::ranges::copy(graph_.substitute(slopes, at_bounds), std::back_inserter(guard_nodes_));
    terms.emplace_back(graph_.substitute(rates_.subspan(i, 1), at_ends)[0], 1);
    return graph_.linear(0, terms);
  }

  Graph& graph_;
  std::span<const Expr> rates_;
  int n_;
  std::vector<std::vector<std::pair<Partial, Coupling>>> rows_;
  std::vector<Sign> signs_;
  std::vector<Expr> guard_nodes_;
  BracketingSystem system_;
};

}  // namespace

BracketingSystem bracketing_system(Graph& graph, std::span<const Expr> rates, std::span<const Partial> partials,
                                   std::span<const Bounds> inputs) {
  return Builder(graph, rates, partials, inputs).build();
}

Tape face_system(Graph& graph, std::span<const Expr> rates, int algebraic) {
  const auto n = static_cast<int>(rates.size()) - algebraic;
  std::vector<Expr> results(2 * n);
  for (int face = 0; face < 2 * n; ++face) {
    results[face] = graph.substitute(rates.subspan(face % n, 1), [&](Expr leaf) {
      const Graph::Node& node = graph[leaf];
      if (node.op != Op::kState) return leaf;
      return graph.state(node.a == face % n ? face : 2 * n + node.a + (node.a < n ? 0 : face * algebraic));
    })[0];
  }
  return emit(graph, 3 * n + 2 * n * algebraic, results, {});
}

}  // namespace pavior
