#include "server/model/compile/fluxes.h"

#include <utility>

#include "server/model/compile/emit.h"

namespace pavior {
namespace {

/// A product that would expand into more terms stays a factor.
constexpr std::size_t kMostProducts = 64;
/// A rate that is this much smaller than another counts as a slow one beside it.
constexpr int kRatesApart = 16;

class FluxFinder {
 public:
  FluxFinder(const Graph& from, std::span<const Expr> rates)
      : rates_(graph_.copy(from, rates, [this](const Graph::Node& leaf) { return same_leaf(leaf); })) {}

  void fill(System& system) && {
    for (const Expr e : graph_.reachable(rates_)) describe(e);
    std::vector<Expr> fluxes;
    std::vector<Yield> yields;
    for (const auto& [direction, terms] : by_direction(split(shared_terms()))) {
      for (const auto& [state, weight] : direction.second)
        yields.push_back({state, static_cast<int>(fluxes.size()), enclose(weight)});
      fluxes.push_back(graph_.linear(0, terms));
    }
    std::ranges::stable_sort(yields, {}, &Yield::state);
    Derivatives derivatives(graph_);
    const int n = static_cast<int>(rates_.size());
    system.fluxes = emit(graph_, n, fluxes, partials_of(graph_, derivatives, fluxes, n, 0));
    system.stoichiometry = std::move(yields);
  }

 private:
  /// Sorted. A divisor e stands as ~e.
  using Product = std::vector<Expr>;
  /// Weights of zero stay, since their products may be undefined.
  using Sum = std::map<Product, Rational>;
  /// What a term adds to each state's rate.
  using Column = std::map<int, Rational>;
  using Reactions = std::vector<std::pair<Expr, Column>>;
  using Terms = std::vector<std::pair<Expr, Rational>>;

  struct Facts {
    Sum expansion;
    bool varies, has_corners;
  };

  Expr same_leaf(const Graph::Node& leaf) {
    return leaf.op == Op::kState ? graph_.state(leaf.a) : leaf.op == Op::kInput ? graph_.input(leaf.a) : graph_.time();
  }

  static Sum times(const Sum& a, const Sum& b) {
    Sum sum;
    for (const auto& [u, x] : a) {
      for (const auto& [v, y] : b) {
        Product product;
        std::ranges::merge(u, v, std::back_inserter(product));
        sum[product] += x * y;
      }
    }
    return sum;
  }

  Sum expanded(Expr e) const {
    const Graph::Node& node = graph_[e];
    Sum sum;
    if (node.constant != 0) sum[{}] = node.constant;
    for (const auto& [term, weight] : node.terms) {
      for (const auto& [product, inner] : facts_.at(term).expansion) sum[product] += weight * inner;
    }
    if (node.op == Op::kDiv) sum = times(facts_.at(node.a).expansion, {{{~node.b}, 1}});
    if (node.op == Op::kMul || node.op == Op::kSquare) {
      const Sum &a = facts_.at(node.a).expansion, &b = facts_.at(node.op == Op::kMul ? node.b : node.a).expansion;
      if (a.size() * b.size() <= kMostProducts) sum = times(a, b);
    }
    const auto is_long = [](const auto& term) { return term.first.size() > kMostProducts; };
    return sum.empty() || sum.size() > kMostProducts || std::ranges::any_of(sum, is_long) ? Sum{{{e}, 1}} : sum;
  }

  void describe(Expr e) {
    const Op op = graph_[e].op;
    Facts facts{expanded(e), op == Op::kState || op == Op::kTime, op >= Op::kPower && op != Op::kPick};
    for (const Expr operand : graph_.operands(e)) {
      facts.varies |= facts_.at(operand).varies;
      facts.has_corners |= facts_.at(operand).has_corners;
    }
    facts_.emplace(e, std::move(facts));
  }

  const Facts& of_factor(Expr factor) const { return facts_.at(factor < 0 ? ~factor : factor); }

  /// The constant factors come first, so that they make one node that is constant in time.
  Expr expression_of(Product product) {
    std::ranges::stable_sort(product, {}, [&](Expr e) { return std::pair(of_factor(e).varies, e < 0); });
    Expr result = graph_.number(1);
    for (const Expr factor : product)
      result = factor < 0 ? graph_.divide(result, ~factor) : graph_.multiply(result, factor);
    for (const Expr e : graph_.reachable({&result, 1})) {
      if (!facts_.contains(e)) describe(e);
    }
    return result;
  }

  std::map<Expr, Column> written_terms() {
    std::map<Expr, Column> columns;
    for (int i = 0; i < std::ssize(rates_); ++i) {
      const Graph::Node& rate = graph_[rates_[i]];
      if (rate.op != Op::kLinear) columns[rates_[i]][i] = 1;
      if (rate.constant != 0) columns[expression_of({})][i] = rate.constant;
      for (const auto& [term, weight] : rate.terms) columns[term][i] = weight;
    }
    return columns;
  }

  /// A term stays as it is written unless another has one of its products.
  Reactions shared_terms() {
    const std::map<Expr, Column> written = written_terms();
    std::map<Product, int> uses;
    for (const auto& entry : written) {
      for (const auto& term : facts_.at(entry.first).expansion) ++uses[term.first];
    }
    std::map<Expr, Column> columns;
    for (const auto& [term, column] : written) {
      const Sum& sum = facts_.at(term).expansion;
      Terms parts{{term, 1}};
      if (std::ranges::any_of(sum, [&](const auto& part) { return uses[part.first] > 1; })) {
        parts.clear();
        for (const auto& [product, weight] : sum) parts.emplace_back(expression_of(product), weight);
      }
      for (const auto& [part, factor] : parts) {
        for (const auto& [state, weight] : column) columns[part][state] += factor * weight;
      }
    }
    return {columns.begin(), columns.end()};
  }

  /// The least ratio of two columns, if on the entries of `other` their ratios are close but not equal.
  static std::optional<Rational> near_ratio(const Column& column, const Column& other) {
    std::vector<Rational> ratios;
    for (const auto& [state, weight] : other) {
      if (!column.contains(state)) return std::nullopt;
      ratios.emplace_back(column.at(state) / weight);
    }
    const auto [least, most] = std::ranges::minmax(ratios, {}, [](const Rational& x) { return Rational(abs(x)); });
    const bool same_sign = std::ranges::all_of(ratios, [&](const Rational& x) { return sgn(x) == sgn(ratios[0]); });
    return same_sign && least != most && abs(most - least) * kRatesApart <= abs(least) ? std::optional(least)
                                                                                       : std::nullopt;
  }

  /// Where a fast rate and a slow one are numbers, the graph has added them up. This parts them again, so that the fast
  /// one joins its reverse, and their rounding errors cancel in the slow sums.
  static Reactions split(Reactions reactions) {
    std::multimap<int, std::size_t> by_first_state;
    for (std::size_t k = 0; k < reactions.size(); ++k) {
      std::erase_if(reactions[k].second, [](const auto& entry) { return entry.second == 0; });
      if (reactions[k].second.size() > 1) by_first_state.emplace(reactions[k].second.begin()->first, k);
    }
    Reactions slow;
    for (auto& [term, column] : reactions) {
      const Column* reverse = nullptr;
      for (const auto& entry : column) {
        for (auto [other, end] = by_first_state.equal_range(entry.first); other != end && reverse == nullptr; ++other)
          reverse = near_ratio(column, reactions[other->second].second) ? &reactions[other->second].second : nullptr;
      }
      if (reverse == nullptr) continue;
      const Rational ratio = near_ratio(column, *reverse).value_or(0);
      Column& rest = slow.emplace_back(term, std::exchange(column, {})).second;
      for (const auto& [state, weight] : *reverse) rest[state] -= column[state] = ratio * weight;
    }
    reactions.insert(reactions.end(), slow.begin(), slow.end());
    return reactions;
  }

  /// Gathers the terms whose columns are parallel. One with a corner stays alone, so that it blurs no other's slope.
  std::map<std::pair<Expr, Column>, Terms> by_direction(const Reactions& columns) const {
    std::map<std::pair<Expr, Column>, Terms> groups;
    for (const auto& [term, entries] : columns) {
      Column column = entries;
      std::erase_if(column, [](const auto& entry) { return entry.second == 0; });
      const Rational scale = column.empty() ? Rational(0) : column.begin()->second;
      for (auto& entry : column) entry.second /= scale;
      groups[{facts_.at(term).has_corners ? term : -1, column}].emplace_back(term, scale);
    }
    return groups;
  }

  Graph graph_;
  std::vector<Expr> rates_;
  std::unordered_map<Expr, Facts> facts_;
};

}  // namespace

void find_fluxes(const Graph& graph, std::span<const Expr> rates, System& system) {
  try {
    FluxFinder(graph, rates).fill(system);
  } catch (const GraphError&) {
    // The expansion passed a limit that the model itself meets, so each rate is a flux of its own.
    system.fluxes = system.rhs;
    for (int i = 0; i < system.rhs.states; ++i) system.stoichiometry.push_back({i, i, {1, 1}});
  }
}

}  // namespace pavior
