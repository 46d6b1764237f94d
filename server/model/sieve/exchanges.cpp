#include "server/model/sieve/exchanges.h"

#include "server/model/compile/constancy.h"

namespace pavior {
namespace {

/// Each costs two variables. A longer chain, as in diffusion, has no one equilibrium of a pair to follow.
constexpr std::size_t kMostPairs = 3;

}  // namespace

std::vector<Exchange> Exchange::all_in(Graph& graph, const ExplicitModel& model, const System& system) {
  std::vector<SumOfProducts> rates;
  // By the rate and the state: the terms that are the state times a positive or a negative constant.
  std::map<std::pair<int, int>, std::vector<Term>> linear;
  for (int i = 0; i < std::ssize(model.rates); ++i) {
    for (const auto& [product, weight] : rates.emplace_back(multiplied_out(graph, model.rates[i]))) {
      Product constant = product, rest;
      std::erase_if(constant, [&](const auto& factor) {
        return !is_positive_constant(graph, factor.first, system) && rest.insert(factor).second;
      });
      if (rest.size() != 1 || rest.begin()->second != 1 || graph[rest.begin()->first].op != Op::kState) continue;
      const int state = graph[rest.begin()->first].a;
      if ((weight < 0) == (state == i)) linear[{i, state}].push_back({constant, abs(weight)});
    }
  }
  const std::vector<Expr> read = graph.reachable(model.outputs);
  const auto is_read = [&](int state) { return std::ranges::binary_search(read, graph.state(state)); };
  const auto terms = [&](int rate, int state) {
    const auto found = linear.find({rate, state});
    return found == linear.end() ? std::span<const Term>() : found->second;
  };
  std::vector<Exchange> all;
  for (const auto& [place, gains] : linear) {
    const auto [x, y] = place;
    if (!is_read(x) || is_read(y) || terms(y, x).empty()) continue;
    const Term q = gains.front(), kp = terms(y, x).front();
    const auto balances = [&, y = y](const Term& p) {
      const Term kq = q * kp / p;
      return std::ranges::any_of(terms(y, y),
                                 [&](const Term& t) { return t.product == kq.product && t.weight >= kq.weight; });
    };
    const std::span<const Term> losses = terms(x, x);
    const auto p = std::ranges::find_if(losses, balances);
    if (p == losses.end()) continue;
    Exchange pair(graph, system);
    pair.x_ = x, pair.y_ = y, pair.p_ = *p, pair.q_ = q, pair.k_ = kp / *p, pair.r_ = rates[x], pair.s_ = rates[y];
    const auto add = [&](SumOfProducts& to, int sign, const Term& factor, int state) {
      add_multiple(to, sign * factor.weight, {{times(factor.product, {{graph.state(state), 1}}, 1), 1}});
    };
    add(pair.r_, 1, *p, x), add(pair.r_, -1, q, y);
    add(pair.s_, -1, kp, x), add(pair.s_, 1, pair.k_ * q, y);
    all.push_back(std::move(pair));
  }
  if (all.size() > kMostPairs) all.clear();
  return all;
}

// Each term's constant c, over the speed, is written 1 / (p/c + k q/c). What they share then cancels.
Expr Exchange::over_speed(const Term& factor, Expr e, int power) const {
  const Term kq = k_ * q_;
  const std::vector<Term> speed =
      power == 1 ? std::vector{p_, kq} : std::vector{p_ * p_, p_ * kq * Term{{}, 2}, kq * kq};
  std::vector<std::pair<Expr, Rational>> terms;
  for (const auto& [product, weight] : multiplied_out(*graph_, e)) {
    Term constant = factor;
    Product rest;
    for (const auto& [own, times] : product) {
      if (is_positive_constant(*graph_, own, *system_))
        constant = constant * Term{{{own, times}}, 1};
      else
        rest[own] = times;
    }
    Expr time = graph_->number(0);
    for (const Term& part : speed) time = graph_->add(time, value_of(part / constant));
    terms.emplace_back(graph_->divide(value_of({rest, 1}), time), weight);
  }
  return graph_->linear(0, terms);
}

Exchange::Parts Exchange::parts_of(Expr x, Expr y) const {
  const Expr shared = over_speed(q_, y);
  return {graph_->add(over_speed(k_ * q_, x), shared), graph_->subtract(over_speed(p_, x), shared)};
}

Expr Exchange::y_from(Parts parts) const {
  return graph_->subtract(graph_->multiply(value_of(p_ / q_), parts.slow), graph_->multiply(value_of(k_), parts.fast));
}

Exchange::Rates Exchange::rates(Parts parts) const {
  Graph& graph = *graph_;
  const Expr x = graph.state(x_), y = graph.state(y_), new_x = graph.add(parts.slow, parts.fast), new_y = y_from(parts);
  const std::vector<Expr> others =
      graph.substitute(std::vector{factored(graph, r_), factored(graph, s_)}, [&](Expr leaf) {
        return leaf == x ? new_x : leaf == y ? new_y : leaf;
      });
  const Parts rates = parts_of(others[0], others[1]);
  const Expr speed = graph.add(value_of(p_), value_of(k_ * q_));
  const Expr equilibrium = graph.subtract(over_speed(p_, others[0], 2), over_speed(q_, others[1], 2));
  return {rates.slow, graph.subtract(rates.fast, graph.multiply(speed, parts.fast)),
          graph.multiply(speed, graph.subtract(equilibrium, parts.fast))};
}

}  // namespace pavior
