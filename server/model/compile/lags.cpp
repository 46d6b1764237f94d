#include "server/model/compile/lags.h"

#include "server/model/compile/constancy.h"
#include "server/model/compile/emit.h"

namespace pavior {
namespace {

/// A condition that changes its sign where t = lag + offset.
struct LaggedCondition {
  Expr lag;
  Rational offset;
  int direction;  ///< its sign after that
};

std::optional<LaggedCondition> as_lagged(Graph& graph, Expr condition, const System& system) {
  const Graph::Node& sum = graph[condition];
  const auto time = std::ranges::find(sum.terms, graph.time(), &std::pair<Expr, Rational>::first);
  if (time == sum.terms.end() || time->second == 0) return std::nullopt;
  const Rational offset = -sum.constant / time->second;
  const Expr lag = graph.linear(-offset, {{graph.time(), 1}, {condition, -1 / time->second}});
  if (!is_constant(graph, lag, system)) return std::nullopt;
  return LaggedCondition{lag, offset, sgn(time->second)};
}

class Rescaler {
 public:
  Rescaler(Graph& graph, System& system) : graph_(graph), system_(system) {}

  std::optional<std::vector<Expr>> rescale(std::span<const Expr> rates) && {
    for (const Expr e : graph_.reachable(rates)) {
      const auto found = graph_[e].is_switch() ? as_lagged(graph_, graph_[e].c, system_) : std::nullopt;
      if (!found) continue;
      conditions_.emplace(graph_[e].c, *found);
      sides_[found->lag][found->offset] = -1;
    }
    if (conditions_.empty()) return std::nullopt;
    add_inputs();
    std::vector<Expr> rescaled = graph_.rewrite(rates, [&](Expr original, const Graph::Node& node) {
      const auto found = node.is_switch() ? conditions_.find(graph_[original].c) : conditions_.end();
      return found != conditions_.end() ? std::optional(picked(node, found->second))
             : node.op == Op::kTime     ? std::optional(true_time_)
                                        : std::nullopt;
    });
    for (Expr& rate : rescaled) rate = graph_.multiply(pace_, rate);
    return rescaled;
  }

 private:
  Expr add_input() {
    system_.inputs.push_back({-kInfinity, kInfinity});
    return graph_.input(static_cast<int>(system_.inputs.size()) - 1);
  }

  void add_inputs() {
    system_.clock_input = static_cast<int>(system_.inputs.size());
    const Expr origin = add_input();
    Expr start = add_input();
    pace_ = add_input();
    std::vector<Expr> lags;
    for (const auto& entry : sides_) {
      lags.push_back(entry.first);
      start = graph_.add(start, graph_.multiply(add_input(), entry.first));
      pace_ = graph_.add(pace_, graph_.multiply(add_input(), entry.first));
    }
    true_time_ = graph_.add(start, graph_.multiply(pace_, graph_.subtract(graph_.time(), origin)));
    system_.lags = emit(graph_, 0, lags, {});
    for (int g = 0; g < std::ssize(lags); ++g) {
      for (auto& [offset, side] : sides_.at(lags[g])) {
        side = add_input();
        system_.lagged.push_back({g, graph_[side].a, enclose(offset)});
      }
    }
  }

  /// The side is 1 or -1, or else 0 where the switch must be followed in time. That never happens to the first lag.
  Expr picked(const Graph::Node& node, const LaggedCondition& condition) {
    const Expr side = sides_.at(condition.lag).at(condition.offset);
    if (condition.lag == sides_.begin()->first)
      return graph_.apply(Op::kPick, node.a, node.b, graph_.scale(side, condition.direction));
    const Expr followed = graph_.subtract(graph_.number(1), graph_.multiply(side, side));
    const Expr since = graph_.linear(-condition.offset, {{true_time_, 1}, {condition.lag, -1}});
    return graph_.apply(Op::kSwitch, node.a, node.b,
                        graph_.scale(graph_.add(side, graph_.multiply(followed, since)), condition.direction));
  }

  Graph& graph_;
  System& system_;
  std::map<Expr, LaggedCondition> conditions_;
  std::map<Expr, std::map<Rational, Expr>> sides_;  ///< by lag and offset
  Expr pace_ = -1, true_time_ = -1;
};

}  // namespace

std::optional<std::vector<Expr>> rescale_at_lags(Graph& graph, std::span<const Expr> rates, System& system) {
  return Rescaler(graph, system).rescale(rates);
}

}  // namespace pavior
