#include "server/model/growth/growth_coordinates.h"

#include "server/model/compile/constancy.h"
#include "server/model/growth/growing_groups.h"

namespace pavior {
namespace {

/// Finding the groups takes a time that grows with the cube of the states.
constexpr std::size_t kMostGrowthStates = 40;

bool reads_states(const Graph& graph, Expr e) {
  return std::ranges::any_of(graph.reachable({&e, 1}), [&](Expr part) { return graph[part].op == Op::kState; });
}

bool is_linear_in_states(const Graph& graph, std::span<const SumOfProducts> rates) {
  for (const SumOfProducts& rate : rates) {
    for (const auto& [product, weight] : rate) {
      int degree = 0;
      for (const auto& [factor, power] : product)
        degree += graph[factor].op == Op::kState && power == 1 ? 1 : reads_states(graph, factor) ? 2 : 0;
      if (degree > 1) return false;
    }
  }
  return true;
}

/// With m_i a state's unit and x the first of its group, the new states are u = log(m x) and r_i = m_i x_i / (m x).
class GrowthRewriter {
 public:
  GrowthRewriter(Graph& graph, const System& system, std::vector<SumOfProducts> rates,
                 const std::vector<GrowingGroup>& groups)
      : graph_(graph), system_(system), rates_(std::move(rates)) {
    for (const GrowingGroup& group : groups) choose_units(group);
  }

  GrowthModel rewrite(const ExplicitModel& model) {
    GrowthModel result;
    for (int i = 0; i < std::ssize(rates_); ++i) {
      result.initial.push_back(initial(i, model.initial));
      result.rates.push_back(factored(graph_, rate(i, model.rates)));
    }
    for (const Expr output : model.outputs) {
      const SumOfProducts sum = multiplied_out(graph_, in_new_states(output));
      result.gives_logarithm.push_back(is_proportional_to_group(sum));
      result.outputs.push_back(result.gives_logarithm.back() ? logarithm(sum) : factored(graph_, sum));
    }
    for (const auto& [i, member] : members_) {
      if (i == member.first) result.outputs.push_back(graph_.state(i));
    }
    return result;
  }

 private:
  struct Member {
    int first;  ///< of its group
    Product unit;
  };

  Product constant_factors(Product product) const {
    std::erase_if(product, [&](const auto& factor) { return !is_positive_constant(graph_, factor.first, system_); });
    return product;
  }

  /// Those of the first term of these rates that has a state to the first power.
  std::optional<Product> coefficient(int state, int in_rate) const {
    for (const auto& [product, weight] : rates_[in_rate]) {
      const auto factor = product.find(graph_.state(state));
      if (factor != product.end() && factor->second == 1) return constant_factors(product);
    }
    return std::nullopt;
  }

  // A state takes the coefficient with which it acts on others as its unit. The error's growth is bounded from the
  // ranges of states and parameters apart, and those then no longer meet in a product.
  void choose_units(const GrowingGroup& group) {
    std::vector<int> reached{group[0]};
    members_[group[0]] = {group[0], {}};
    for (std::size_t k = 0; k < reached.size(); ++k) {
      for (const int i : group) {
        const std::optional<Product> own = members_.contains(i) ? std::nullopt : coefficient(i, reached[k]);
        if (!own) continue;
        members_[i] = {group[0], times(*own, members_.at(reached[k]).unit, 1)};
        reached.push_back(i);
      }
    }
    for (const int i : group) members_.try_emplace(i, Member{group[0], {}});
    std::optional<Product> common;
    for (int other = 0; other < std::ssize(rates_) && !common; ++other) {
      if (std::ranges::count(group, other) == 0) common = coefficient(group[0], other);
    }
    for (const int i : group) members_.at(i).unit = times(members_.at(i).unit, common.value_or(Product()), 1);
  }

  Expr size_of_group(int first) const { return graph_.apply(Op::kExp, graph_.state(first)); }
  Expr expression(const Product& product) const { return factored(graph_, {{product, 1}}); }

  Expr in_new_states(Expr e) const {
    return graph_.rewrite({&e, 1}, [&](Expr old, const Graph::Node& node) -> std::optional<Expr> {
      if (node.op == Op::kLog && reads_states(graph_, old)) return logarithm(multiplied_out(graph_, node.a));
      if (node.op != Op::kState || !members_.contains(node.a)) return std::nullopt;
      const auto& [first, unit] = members_.at(node.a);
      const Expr size = size_of_group(first);
      return expression(times(first == node.a ? Product{{size, 1}} : Product{{size, 1}, {old, 1}}, unit, -1));
    })[0];
  }

  /// Takes out the groups' sizes and the positive constants that all terms share.
  Expr logarithm(const SumOfProducts& sum) const {
    Product shared = sum.empty() ? Product() : sum.begin()->first;
    std::erase_if(shared, [&](const auto& factor) {
      const bool positive = graph_[factor.first].op == Op::kExp || is_positive_constant(graph_, factor.first, system_);
      return !positive || !all_have(sum, factor.first, factor.second);
    });
    SumOfProducts rest;
    for (const auto& [product, weight] : sum) rest[times(product, shared, -1)] = weight;
    std::vector<std::pair<Expr, Rational>> terms{{graph_.apply(Op::kLog, factored(graph_, rest)), 1}};
    for (const auto& [factor, power] : shared) terms.emplace_back(logarithm_in(graph_, factor, system_), power);
    return graph_.linear(0, terms);
  }

  static bool all_have(const SumOfProducts& sum, Expr factor, int power) {
    return std::ranges::all_of(
        sum, [&](const auto& term) { return term.first.contains(factor) && term.first.at(factor) == power; });
  }

  bool is_proportional_to_group(const SumOfProducts& sum) const {
    const bool positive = !sum.empty() && std::ranges::all_of(sum, [](const auto& term) { return term.second > 0; });
    return positive && std::ranges::any_of(members_, [&](const auto& member) {
             return all_have(sum, size_of_group(member.second.first), 1);
           });
  }

  Expr initial(int i, std::span<const Expr> old) const {
    if (!members_.contains(i)) return old[i];
    const auto& [first, unit] = members_.at(i);
    const SumOfProducts own = multiplied_out(graph_, graph_.multiply(old[i], expression(unit)));
    if (i == first) return logarithm(own);
    const Expr size = graph_.multiply(old[first], expression(members_.at(first).unit));
    return factored(graph_, multiplied_out(graph_, graph_.divide(factored(graph_, own), size)));
  }

  // u' = m x' / e^u, and r_i' = m_i x_i' / e^u - r_i u'.
  SumOfProducts rate(int i, std::span<const Expr> old) const {
    SumOfProducts own = multiplied_out(graph_, in_new_states(old[i])), sum;
    if (!members_.contains(i)) return own;
    const auto& [first, unit] = members_.at(i);
    const Product factor = times(unit, {{size_of_group(first), 1}}, -1);
    for (const auto& [product, weight] : own) sum[times(product, factor, 1)] = weight;
    if (i == first) return sum;
    for (const auto& [product, weight] : rate(first, old))
      add_multiple(sum, -weight, {{times(product, {{graph_.state(i), 1}}, 1), 1}});
    return sum;
  }

  Graph& graph_;
  const System& system_;
  std::vector<SumOfProducts> rates_;  ///< in the old states
  std::map<int, Member> members_;
};

}  // namespace

std::optional<GrowthModel> in_growth_coordinates(Graph& graph, const ExplicitModel& model, const System& system) {
  if (model.rates.size() > kMostGrowthStates) return std::nullopt;
  std::vector<SumOfProducts> rates;
  rates.reserve(model.rates.size());
  for (const Expr rate : model.rates) rates.push_back(multiplied_out(graph, rate));
  if (is_linear_in_states(graph, rates)) return std::nullopt;
  const std::vector<GrowingGroup> groups = find_growing_groups(graph, rates, model.initial);
  if (groups.empty()) return std::nullopt;
  return GrowthRewriter(graph, system, std::move(rates), groups).rewrite(model);
}

}  // namespace pavior
