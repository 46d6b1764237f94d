#include "server/model/equations/powers.h"

#include <algorithm>

namespace pavior {
namespace {

// A power is zero wherever its base is not positive. If the state ensures that by being zero or below, whatever the
// other states are, the power counts as the state does: as zero.
Expr without_empty_powers(Graph& graph, Expr e, int state, const LeafSign& constant_sign) {
  const auto signs = signs_within(graph, e, [&](const Graph::Node& leaf) {
    return leaf.op != Op::kState ? constant_sign(leaf) : leaf.a == state ? kNegative : kEither;
  });
  return graph.rewrite({&e, 1}, [&](Expr original, const Graph::Node& node) -> std::optional<Expr> {
    const bool empty = node.open && (signs.at(graph[original].a) & kPositive) == 0;
    return empty ? std::optional(graph.state(state)) : std::nullopt;
  })[0];
}

}  // namespace

void Powers::describe(std::vector<State> states) {
  states_ = std::move(states);
  nonnegative_.clear();
}

Sign Powers::sign_of(const Graph::Node& leaf) const {
  if (leaf.op != Op::kState) return constant_sign_(leaf);
  return leaf.a < std::ssize(nonnegative_) && nonnegative_[leaf.a] ? kPositive : kEither;
}

bool Powers::may_be_negative(Expr e, int state_at_zero) const {
  if (state_at_zero >= 0) e = without_empty_powers(graph_, e, state_at_zero, constant_sign_);
  const auto leaf_sign = [&](const Graph::Node& leaf) {
    return leaf.op == Op::kState && leaf.a == state_at_zero ? kZero : sign_of(leaf);
  };
  return (signs_within(graph_, e, leaf_sign).at(e) & kNegative) != 0;
}

// The largest set of states that start and are dosed at zero or above, and of which none falls at zero while the others
// are not negative. Any other root counts as any positive number, even at zero, so the rates are Lipschitz in what is
// left, and Gronwall's lemma keeps the negative parts at zero.
void Powers::find_nonnegative_states() {
  nonnegative_.assign(states_.size(), false);
  for (std::size_t i = 0; i < states_.size(); ++i)
    nonnegative_[i] = states_[i].rate >= 0 && !states_[i].additions.empty();
  for (bool changed = true; changed;) {
    changed = false;
    for (int i = 0; i < std::ssize(states_); ++i) {
      if (!nonnegative_[i]) continue;
      const bool starts_low = std::ranges::any_of(states_[i].additions, [&](Expr e) { return may_be_negative(e); });
      if (!starts_low && !may_be_negative(states_[i].rate, i)) continue;
      nonnegative_[i] = false;
      changed = true;
    }
  }
}

bool Powers::stays_nonnegative(int state) {
  if (nonnegative_.empty()) find_nonnegative_states();
  return nonnegative_[state];
}

Expr Powers::closed_at_zero(Expr e) {
  if (std::ranges::none_of(graph_.reachable({&e, 1}), [&](Expr node) { return graph_[node].open; })) return e;
  if (nonnegative_.empty()) find_nonnegative_states();
  const auto signs = signs_within(graph_, e, [&](const Graph::Node& leaf) { return sign_of(leaf); });
  return graph_.rewrite({&e, 1}, [&](Expr original, const Graph::Node& node) -> std::optional<Expr> {
    if (!node.open) return std::nullopt;
    return (signs.at(graph_[original].a) & kNegative) != 0 ? node.c : graph_.apply(Op::kPower, node.a, node.b, node.c);
  })[0];
}

}  // namespace pavior
