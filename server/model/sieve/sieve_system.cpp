#include "server/model/sieve/sieve_system.h"

#include <unordered_map>

#include "server/model/compile/constancy.h"
#include "server/model/compile/emit.h"
#include "server/model/expression/signs.h"
#include "server/model/sieve/concentrations.h"
#include "server/model/sieve/exchanges.h"
#include "server/model/sieve/redundant_sums.h"

namespace pavior {
namespace {

/// Each further form of a rate costs a quarter of a variable.
constexpr int kMostExchanges = 3;

/// How a node depends on a variable x.
enum class Dependence : std::uint8_t { kOther, kAffine, kMultiple };

/// Writes some of the x in an expression as `linear`, and the others as `frozen`, so that it is affine in the first.
/// Of a product's factors it takes the one that is `preferred`, if it can.
Expr affine_in(Graph& graph, Expr root, Expr x, Expr linear, Expr frozen, Dependence preferred) {
  const std::vector<Expr> parts = graph.reachable({&root, 1});
  const std::vector<Expr> plain = graph.substitute(parts, [&](Expr leaf) { return leaf == x ? frozen : leaf; });
  struct Written {
    Expr plain, affine;
    Dependence kind = Dependence::kOther;
  };
  std::unordered_map<Expr, Written> known;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Graph::Node& node = graph[parts[k]];
    Written own{plain[k], plain[k]};
    if (parts[k] == x) own = {frozen, linear, Dependence::kMultiple};
    if (node.op == Op::kLinear) {
      std::vector<std::pair<Expr, Rational>> terms;
      Dependence least = node.constant == 0 ? Dependence::kMultiple : Dependence::kOther, most = Dependence::kOther;
      for (const auto& [term, weight] : node.terms) {
        terms.emplace_back(known.at(term).affine, weight);
        least = std::min(least, known.at(term).kind), most = std::max(most, known.at(term).kind);
      }
      own.affine = graph.linear(node.constant, terms);
      own.kind = least == most ? most : std::min(most, Dependence::kAffine);
    } else if (node.op == Op::kMul || node.op == Op::kSquare) {
      Written u = known.at(node.a), v = known.at(node.op == Op::kMul ? node.b : node.a);
      if (u.kind != preferred && (v.kind == preferred || v.kind > u.kind)) std::swap(u, v);
      own = {own.plain, graph.multiply(u.affine, v.plain), u.kind};
    } else if (node.op == Op::kDiv) {
      own = {own.plain, graph.divide(known.at(node.a).affine, known.at(node.b).plain), known.at(node.a).kind};
    } else if (node.op == Op::kPick || node.op == Op::kSwitch) {
      const Written &u = known.at(node.a), &v = known.at(node.b);
      own.kind = std::min(std::max(u.kind, v.kind), Dependence::kAffine);
      if (own.kind != Dependence::kOther) own.affine = graph.apply(node.op, u.affine, v.affine, known.at(node.c).plain);
    }
    known.emplace(parts[k], own);
  }
  return known.at(root).affine;
}

class SieveCompiler {
 public:
  SieveCompiler(Graph& graph, ExplicitModel model, const System& system)
      : graph_(graph),
        model_(std::move(model)),
        system_(system),
        n_(static_cast<int>(model_.rates.size())),
        zero_(graph.number(0)) {}

  SieveSystem compile() && {
    put_doses_back();
    const ExplicitModel amounts = model_;
    find_nonnegative_states();  // from the rates as they are written
    concentrations_.emplace(graph_, amounts, system_).apply(model_);
    const std::vector<Exchange> exchanges = Exchange::all_in(graph_, model_, system_);
    sums_ = sums_of(model_);
    plain_sums_ = std::ssize(sums_);
    add_totals(amounts, exchanges);
    std::vector<Expr> identities, weighed_identities;
    for (int k = 0; k < std::ssize(sums_); ++k)
      (is_total(k) ? weighed_identities : identities).push_back(add_variable(k, is_total(k) ? amounts : model_));
    for (const Exchange& exchange : exchanges) add_parts(exchange, identities, weighed_identities);
    for (int i = 0; i < count(); ++i) add_forms(i);
    result_.rates = emit(graph_, (1 + kStatesOfPaths) * count(), with_saturations(graph_, form_results_), {});
    result_.initial = emit(graph_, 0, model_.initial, {});
    result_.outputs = emit(graph_, n_, with_saturations(graph_, model_.outputs), {});
    result_.envelope = emit(graph_, n_, with_saturations(graph_, envelope()), {});
    result_.sums = emit(graph_, count(), identities, {});
    result_.weighed_sums = emit(graph_, count(), weighed_identities, {});
    if (std::ranges::count(model_.dosed, zero_) < std::ssize(model_.dosed))
      result_.doses = emit(graph_, 0, model_.dosed, {});
    return std::move(result_);
  }

 private:
  int count() const { return static_cast<int>(result_.variables.size()); }

  std::vector<RedundantSum> sums_of(const ExplicitModel& model) const {
    std::vector<SumOfProducts> expanded;
    for (const Expr rate : model.rates) expanded.push_back(multiplied_out(graph_, rate));
    return redundant_sums(expanded);
  }

  std::vector<Expr> envelope() const {
    std::vector<Expr> results;
    for (int i = 0; i < n_; ++i) {
      const Product state{{graph_.state(i), 1}};
      SumOfProducts inflow, growth;
      for (const auto& [product, weight] : multiplied_out(graph_, model_.rates[i])) {
        const bool multiple = product.contains(graph_.state(i)) && product.at(graph_.state(i)) > 0;
        (multiple ? growth[times(product, state, -1)] : inflow[product]) = weight;
      }
      results.insert(results.end(), {factored(graph_, inflow), factored(graph_, growth)});
    }
    return results;
  }

  /// Whether a sum is one of amounts, and so of concentrations with weights that are not numbers.
  bool is_total(int sum) const { return sum >= plain_sums_; }
  /// What a sum counts of a state.
  Expr member(int sum, int state) const {
    return is_total(sum) ? concentrations_->rewritten(graph_.state(state)) : graph_.state(state);
  }

  /// The largest totals, and those of two states that exchange, unless a slow part stands for that.
  void add_totals(const ExplicitModel& amounts, std::span<const Exchange> exchanges) {
    if (concentrations_->is_empty()) return;
    std::vector<RedundantSum> candidates = sums_of(amounts);
    std::ranges::stable_sort(candidates, std::greater{}, [](const RedundantSum& sum) { return sum.weights.size(); });
    for (const RedundantSum& sum : candidates) {
      const int first = sum.weights.begin()->first, last = sum.weights.rbegin()->first;
      const bool exchange =
          sum.weights.size() == 2 && reads(model_.rates[first], last) && reads(model_.rates[last], first);
      const auto has_parts = [&](const Exchange& e) {
        return sum.weights.contains(e.x()) && sum.weights.contains(e.y());
      };
      if (sum.weights.size() == 2 && std::ranges::any_of(exchanges, has_parts)) continue;
      const auto replaced = [&](const auto& term) { return concentrations_->replaces(term.first); };
      const auto serves = [&](const RedundantSum& other) {
        return (!exchange || other.weights.size() == 2) &&
               std::ranges::all_of(sum.weights, [&](const auto& term) { return other.weights.contains(term.first); });
      };
      if (sum.is_positive() && std::ranges::any_of(sum.weights, replaced) && std::ranges::none_of(sums_, serves))
        sums_.push_back(sum);
    }
  }

  bool is_scheduled(Expr e) const {
    return graph_[e].op == Op::kInput && std::ranges::count(system_.scheduled, graph_[e].a) > 0;
  }

  /// Whether each term is one scheduled input times a constant.
  bool is_linear_in_schedule(Expr e) const {
    // A term of weight zero is not multiplied out, but it is evaluated.
    const auto varies = [&](Expr part) { return graph_[part].op == Op::kState || graph_[part].op == Op::kTime; };
    if (std::ranges::any_of(graph_.reachable({&e, 1}), varies)) return false;
    return std::ranges::all_of(multiplied_out(graph_, e), [&](const auto& term) {
      const auto counts = [&](const auto& factor) { return is_scheduled(factor.first) && factor.second == 1; };
      const auto constant = [&](const auto& factor) { return is_constant(graph_, factor.first, system_); };
      return std::ranges::count_if(term.first, counts) == 1 &&
             std::ranges::count_if(term.first, constant) + 1 == std::ssize(term.first);
    });
  }

  // A state less its doses is a small difference of large terms, and has no sign. So the sieve follows the state
  // itself.
  void put_doses_back() {
    for (Expr& dosed : model_.dosed) dosed = is_linear_in_schedule(dosed) ? dosed : zero_;
    const auto shifted = [&](Expr leaf) {
      return graph_[leaf].op == Op::kState ? graph_.subtract(leaf, model_.dosed[graph_[leaf].a]) : leaf;
    };
    model_.rates = graph_.substitute(model_.rates, shifted);
    model_.outputs = graph_.substitute(model_.outputs, shifted);
  }

  bool may_be_negative(Expr e, int state_at_zero) const {
    const auto leaf_sign = [&](const Graph::Node& leaf) {
      if (leaf.op == Op::kInput) return sign_of(system_.inputs[leaf.a]);
      if (leaf.op == Op::kTime) return system_.start.lo >= 0 ? kPositive : kEither;
      return leaf.a == state_at_zero ? kZero : result_.variables[leaf.a].nonnegative ? kPositive : kEither;
    };
    return (signs_within(graph_, e, leaf_sign).at(e) & kNegative) != 0;
  }

  // As `Powers` does, but the kernel checks the starts, box by box. So a start such as N - I0 may pass here.
  void find_nonnegative_states() {
    for (const Expr start : model_.initial)
      result_.variables.push_back({.nonnegative = graph_[start].constant > 0 || !may_be_negative(start, -1)});
    for (bool changed = true; changed;) {
      changed = false;
      for (int i = 0; i < n_; ++i) {
        if (!result_.variables[i].nonnegative || !may_be_negative(model_.rates[i], i)) continue;
        result_.variables[i].nonnegative = false;
        changed = true;
      }
    }
  }

  bool reads(Expr e, int variable) { return std::ranges::count(graph_.reachable({&e, 1}), graph_.state(variable)) > 0; }

  /// Adds the rate at both edges of both faces of variable i. In x (1 - x), a form that is affine in the first factor
  /// keeps x from crossing zero, and one in the second damps it near 1 however fast it is.
  void add_form(int i, Expr rate) {
    const int first_end = count() + kStatesOfPaths * i;
    std::vector<Expr> earlier;
    for (const Dependence preferred : {Dependence::kMultiple, Dependence::kAffine}) {
      std::vector<Expr> form;
      for (const int face : {first_end, first_end + kStatesOfPaths / 2}) {
        for (const int end : {face + 1, face + 2})
          form.push_back(affine_in(graph_, rate, graph_.state(i), graph_.state(end), graph_.state(face), preferred));
      }
      if (form != earlier) form_results_.insert(form_results_.end(), form.begin(), form.end());
      earlier = std::move(form);
    }
  }

  /// The shortest positive sum that ties a state y to variable i, or -1.
  int sum_between(int i, int y) const {
    if (i >= n_ + std::ssize(sums_)) return -1;
    if (i >= n_)
      return (!is_total(i - n_) || sums_[i - n_].weights.size() == 2) && sums_[i - n_].weights.contains(y) ? i - n_
                                                                                                           : -1;
    int best = -1;
    for (int k = 0; k < std::ssize(sums_); ++k) {
      const auto& weights = sums_[k].weights;
      const bool ties = sums_[k].is_positive() && weights.contains(i) && weights.contains(y);
      if (ties && (best < 0 || weights.size() < sums_[best].weights.size())) best = k;
    }
    return best;
  }

  // What two states exchange would count in full on the upper faces of both. Written by their sum, it counts once.
  void add_forms(int i) {
    const Expr rate = model_.rates[i];
    add_form(i, rate);
    if (second_forms_.contains(i)) add_form(i, second_forms_.at(i));
    for (int y = 0, added = 0; y < n_ && added < kMostExchanges; ++y) {
      const int sum = y != i && reads(rate, y) ? sum_between(i, y) : -1;
      if (sum < 0 || (i < n_ && !reads(model_.rates[y], i))) continue;
      std::map<int, Rational> identity = sums_[sum].weights;
      identity[n_ + sum] = -1;
      std::vector<std::pair<Expr, Rational>> rest;
      for (const auto& [variable, weight] : identity) {
        if (variable != y)
          rest.emplace_back(variable < n_ ? member(sum, variable) : graph_.state(variable),
                            Rational(-weight / identity[y]));
      }
      const Expr value = is_total(sum) ? concentrations_->of_amount(y, graph_.linear(0, rest)) : graph_.linear(0, rest);
      const Expr form =
          graph_.substitute({&rate, 1}, [&](Expr leaf) { return leaf == graph_.state(y) ? value : leaf; })[0];
      add_form(i, is_total(sum) ? factored(graph_, multiplied_out(graph_, form)) : form);
      ++added;
    }
    result_.variables[i].forms_end = static_cast<int>(form_results_.size()) / 4;
  }

  /// Adds sum k, of the states of `model`. Returns the expression that is zero.
  Expr add_variable(int k, const ExplicitModel& model) {
    const RedundantSum& sum = sums_[k];
    const int index = count();
    const bool bounds_its_states = sum.is_positive() && std::ranges::all_of(sum.weights, [&](const auto& term) {
                                     return result_.variables[term.first].nonnegative;
                                   });
    result_.variables.push_back({.nonnegative = bounds_its_states});
    std::vector<std::pair<Expr, Rational>> identity{{graph_.state(index), -1}}, start, dosed;
    for (const auto& [state, weight] : sum.weights) {
      identity.emplace_back(member(k, state), weight);
      start.emplace_back(model.initial[state], weight);
      dosed.emplace_back(model.dosed[state], weight);
      if (SieveVariable& variable = result_.variables[state];
          bounds_its_states && variable.ceiling < 0 && member(k, state) == graph_.state(state))
        variable = {true, index, enclose(1 / weight).hi};
    }
    const Expr rate = factored(graph_, sum.rate);
    model_.rates.push_back(is_total(k) ? concentrations_->rewritten(rate) : rate);
    model_.initial.push_back(graph_.linear(0, start));
    model_.dosed.push_back(graph_.linear(0, dosed));
    return graph_.linear(0, identity);
  }

  void add_parts(const Exchange& exchange, std::vector<Expr>& identities, std::vector<Expr>& weighed_identities) {
    const int x = exchange.x(), y = exchange.y();
    const Exchange::Parts parts{graph_.state(count()), graph_.state(count() + 1)};
    result_.variables.push_back({.nonnegative = result_.variables[x].nonnegative && result_.variables[y].nonnegative});
    result_.variables.emplace_back();
    const auto append = [](std::vector<Expr>& list, Exchange::Parts both) {
      list.insert(list.end(), {both.slow, both.fast});
    };
    const Exchange::Rates rates = exchange.rates(parts);
    append(model_.rates, {rates.slow, rates.fast});
    second_forms_[count() - 1] = rates.relaxation;
    append(model_.initial, exchange.parts_of(model_.initial[x], model_.initial[y]));
    append(model_.dosed, exchange.parts_of(model_.dosed[x], model_.dosed[y]));
    identities.push_back(graph_.subtract(graph_.add(parts.slow, parts.fast), graph_.state(x)));
    weighed_identities.push_back(graph_.subtract(exchange.y_from(parts), graph_.state(y)));
  }

  Graph& graph_;
  ExplicitModel model_;
  const System& system_;
  int n_;
  Expr zero_;
  std::optional<Concentrations> concentrations_;
  std::vector<RedundantSum> sums_;  ///< the plain ones, then the totals
  std::ptrdiff_t plain_sums_ = 0;
  std::map<int, Expr> second_forms_;  ///< by variable
  std::vector<Expr> form_results_;
  SieveSystem result_;
};

}  // namespace

SieveSystem sieve_system(Graph& graph, ExplicitModel model, const System& system) {
  return SieveCompiler(graph, std::move(model), system).compile();
}

}  // namespace pavior
