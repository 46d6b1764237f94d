#include "server/model/stages/steady_state.h"

#include <fmt/core.h>

#include <memory>
#include <numeric>
#include <utility>

#include "server/model/equations/elimination.h"
#include "server/model/expression/expansion.h"
#include "server/model/limits.h"
#include "server/model/stages/quantities.h"
#include "server/model/stages/variables.h"

namespace pavior {
namespace {

using LawWeights = std::map<int, Rational>;  ///< by equation

/// The job's names under the constants of [steady_state], and the values of the states there.
class RestingModel {
 public:
  explicit RestingModel(Draft& draft) : model_(draft.model), scope_(draft.model.scope), draft_(&draft) {}

  void solve();

  Expr value_of(const Formula& formula) {
    if (draft_ != nullptr) solve();
    return at_rest(scope_.evaluate(formula));
  }

 private:
  /// d(amount)/dt = flow.
  struct Balance {
    Expr flow, amount;  ///< the amount is -1 if the coefficients of the derivatives depend on the states
    int owner;
  };

  int count() const { return static_cast<int>(model_.variables.size()); }
  bool holds_state(Expr e) const {
    return std::ranges::any_of(graph_.reachable({&e, 1}), [&](Expr part) { return graph_[part].op == Op::kState; });
  }
  Expr with_states(Expr e, const std::function<Expr(int state)>& value) {
    return graph_.substitute(
        {&e, 1}, [&](Expr leaf) { return graph_[leaf].op == Op::kState ? value(graph_[leaf].a) : leaf; })[0];
  }

  Expr at_rest(Expr e);
  void replace_constants(Draft& draft);
  void read_starts(Draft& draft);
  void read_ranges(const Draft& draft);
  void find_nonnegative(std::span<const Residual> residuals);
  Balance balance_of(const Residual& residual);
  void keep_zeros();
  std::vector<Elimination::Row> with_conservation_laws(Elimination& elimination);
  Expr total_of(const LawWeights& law);
  void bound_by_totals(std::vector<LawWeights> laws);
  Expr leave(Draft& draft, int state);

  Model& model_;
  Graph& graph_ = model_.graph;
  Scope scope_;
  Draft* draft_;  ///< until it is solved
  std::map<Expr, Expr> leaves_;
  std::vector<Expr> starts_;  ///< -1 for none
  std::vector<bool> nonnegative_;
  std::vector<Balance> balances_;
  std::map<int, Bounds> ranges_;
  std::map<int, Expr> upper_bounds_;
};

/// A state stays as it is until its value is known.
Expr RestingModel::at_rest(Expr e) {
  return graph_.substitute({&e, 1}, [&](Expr leaf) {
    if (leaves_.contains(leaf)) return leaves_[leaf];
    if (graph_[leaf].op == Op::kState) return graph_[leaf].a < count() ? leaf : graph_.number(0);
    return leaves_[leaf] = model_.fixed_at(leaf, model_.t0);
  })[0];
}

void RestingModel::replace_constants(Draft& draft) {
  const auto& constants = draft.job.steady_state().constants();
  for (const v1::Quantity& q : constants) {
    const std::string_view role = scope_.role_of(q.name().text());
    if (role != "a constant" && role != "an input")
      throw InputError(place_of(q.name()), in_quotes(q.name().text()) + " is not a constant or an input of the job");
    scope_.forget(q.name().text());
    declare_constant(draft, q, scope_);
  }
  scope_.resolve();
  require_constant_in_time(model_, constants, scope_);
}

void RestingModel::read_starts(Draft& draft) {
  const std::vector<GivenStart> own = given_starts(draft, draft.job.steady_state().initial(), false);
  const std::vector<GivenStart> usual = given_starts(draft, draft.job.initial(), true);
  for (int i = 0; i < count(); ++i) {
    Expr start = value_of_start(draft, own[i], scope_);
    // In this scope steady(x) is x, so such an initial value holds a state.
    if (start < 0 && !(usual[i].formula && holds_state(scope_.evaluate(*usual[i].formula))))
      start = value_of_start(draft, usual[i], scope_);
    starts_.push_back(start < 0 ? start : at_rest(start));
  }
}

void RestingModel::read_ranges(const Draft& draft) {
  for (int i = model_.first_algebraic(); i < count(); ++i) ranges_[i] = model_.branches[i - model_.first_algebraic()];
  for (const v1::Quantity& q : draft.job.steady_state().ranges()) {
    const Name name = name_of(q.name());
    const auto state = static_cast<int>(std::ranges::find(model_.variables, name.text) - model_.variables.begin());
    if (state == count())
      throw InputError(name.place, in_quotes(name.text) + " is not a state" + suggestion(name.text, model_.variables));
    if (!q.has_range()) throw InputError(name.place, "a range is two numbers: [lo, hi]");
    ranges_[state] = enclosed_range(q);
  }
}

void RestingModel::find_nonnegative(std::span<const Residual> residuals) {
  std::vector<Powers::State> described = explicit_rates(model_, residuals);
  for (int i = 0; i < model_.first_algebraic(); ++i)
    described[i].additions = {starts_[i] < 0 ? graph_.number(0) : starts_[i]};
  Powers signs(graph_, [&](const Graph::Node& leaf) { return model_.sign_of_input(leaf); });
  signs.describe(std::move(described));
  for (int i = 0; i < count(); ++i) nonnegative_.push_back(signs.stays_nonnegative(i));
}

RestingModel::Balance RestingModel::balance_of(const Residual& residual) {
  const Expr equation = residual.balance < 0 ? residual.value : residual.balance;
  Balance balance{graph_.scale(at_rest(equation), -1), graph_.number(0), -1};
  Derivatives derivatives(graph_);
  int derivatives_held = 0;
  for (const auto& [leaf, slope] : derivatives.of(equation)) {
    if (graph_[leaf].op != Op::kState || graph_[leaf].a < count()) continue;
    const int state = graph_[leaf].a - count();
    balance.owner = ++derivatives_held == 1 ? state : -1;
    balance.amount = balance.amount < 0 || holds_state(slope)
                         ? -1
                         : graph_.add(balance.amount, graph_.multiply(at_rest(slope), graph_.state(state)));
  }
  if (residual.amount >= 0) balance.amount = at_rest(residual.amount);
  return balance;
}

// The largest set of states that start at zero, and whose rates vanish while all of them are zero. Whether the rates
// are defined is checked at the solution.
void RestingModel::keep_zeros() {
  std::set<int> zeros;
  for (const Balance& balance : balances_) {
    const int i = balance.owner;
    if (i >= 0 && starts_[i] >= 0 && graph_.is_zero(starts_[i]) && !ranges_.contains(i)) zeros.insert(i);
  }
  const auto emptied = [&](Expr e) {
    return without_idle_terms(
        graph_, with_states(e, [&](int i) { return zeros.contains(i) ? graph_.number(0) : graph_.state(i); }));
  };
  for (std::size_t before = zeros.size() + 1; zeros.size() < before;) {
    before = zeros.size();
    for (const Balance& balance : balances_) {
      if (zeros.contains(balance.owner) && !vanishes_identically(graph_, emptied(balance.flow)))
        zeros.erase(balance.owner);
    }
  }
  for (Balance& balance : balances_) {
    balance.flow = emptied(balance.flow);
    if (zeros.contains(balance.owner)) balance.amount = graph_.state(balance.owner);
  }
}

Expr RestingModel::total_of(const LawWeights& law) {
  std::vector<std::pair<Expr, Rational>> terms;
  for (const auto& [row, weight] : law) {
    if (balances_[row].amount < 0)
      throw InputError(model_.file, "the steady state depends on a conserved total that is not a sum of amounts");
    terms.emplace_back(balances_[row].amount, weight);
  }
  return graph_.linear(0, terms);
}

// If a weighted sum of the flows vanishes, that sum of the amounts keeps its first value, and one flow says nothing
// new.
std::vector<Elimination::Row> RestingModel::with_conservation_laws(Elimination& elimination) {
  std::vector<Elimination::Row> rows;
  for (const Balance& balance : balances_) rows.push_back({balance.flow, balance.owner});
  std::vector<int> states(count()), order(rows.size());
  std::iota(states.begin(), states.end(), 0);
  std::iota(order.begin(), order.end(), 0);
  // The states that are likely to be left as unknowns keep their own equations.
  const std::vector<int> counts = elimination.nonlinearity(rows, states);
  std::ranges::stable_sort(order, std::greater{}, [&](int row) {
    const int owner = rows[row].owner;
    return owner < 0 ? std::pair(true, 0) : std::pair(ranges_.contains(owner), counts[owner]);
  });
  std::vector<Expr> flows(order.size());
  std::ranges::transform(order, flows.begin(), [&](int row) { return rows[row].value; });
  std::vector<LawWeights> laws;
  for (const LinearRelation& relation : linear_relations(graph_, flows)) {
    LawWeights& law = laws.emplace_back();
    for (const auto& [place, weight] : relation.weights) law[order[place]] = weight;
    const Expr total = total_of(law);
    const Expr first = with_states(total, [&](int i) {
      if (starts_[i] >= 0) return starts_[i];
      throw InputError(
          model_.states[i].place,
          fmt::format("the steady state depends on a conserved total that holds '{0}'; say where it settles "
                      "from in [steady_state], with initial = {{ {0} = ... }}",
                      model_.variables[i]));
    });
    rows[order[relation.redundant]] = {graph_.subtract(total, first), -1};
  }
  bound_by_totals(std::move(laws));
  return rows;
}

// A sum of amounts that are not negative bounds each of them. Adding such a law to another may make that one too.
void RestingModel::bound_by_totals(std::vector<LawWeights> laws) {
  const auto amount_of_one = [&](int row) {
    const Balance& balance = balances_[row];
    return with_states(balance.amount, [&](int i) { return i == balance.owner ? graph_.number(1) : graph_.state(i); });
  };
  const auto is_positive = [&](const auto& term) {
    const int state = balances_[term.first].owner;
    if (term.second < 0 || state < 0 || !nonnegative_[state]) return false;
    const Expr unit = amount_of_one(term.first);
    const auto input_sign = [&](const Graph::Node& leaf) { return model_.sign_of_input(leaf); };
    return !holds_state(unit) && signs_within(graph_, unit, input_sign).at(unit) == kPositive;
  };
  for (std::size_t i = 0, given = laws.size(); i < given; ++i) {
    LawWeights opposite = laws[i];
    for (auto& term : opposite) term.second = -term.second;
    laws.push_back(std::move(opposite));
  }
  std::map<int, LawWeights> covering;  // by equation
  for (bool grown = true; grown;) {
    const std::size_t known = covering.size();
    for (const LawWeights& given : laws) {
      LawWeights law = given;
      for (const auto& term : given) {
        if (law[term.first] >= 0 || !covering.contains(term.first)) continue;
        const Rational factor = -law[term.first] / covering[term.first].at(term.first);
        for (const auto& [row, weight] : covering[term.first]) law[row] += factor * weight;
      }
      std::erase_if(law, [](const auto& term) { return term.second == 0; });
      if (!std::ranges::all_of(law, is_positive)) continue;
      for (const auto& term : law) covering.try_emplace(term.first, law);
    }
    grown = covering.size() > known;
  }
  for (const auto& [row, law] : covering) {
    const Expr total = with_states(total_of(law), [&](int i) { return starts_[i]; });
    upper_bounds_[balances_[row].owner] = graph_.divide(total, graph_.scale(amount_of_one(row), law.at(row)));
  }
}

Expr RestingModel::leave(Draft& draft, int state) {
  const Name name{model_.variables[state], model_.states[state].place};
  const bool ranged = ranges_.contains(state);
  if (!ranged && !upper_bounds_.contains(state)) {
    throw InputError(name.place, fmt::format("the steady state is not linear in '{0}', so its proof needs a range that "
                                             "holds it: add ranges = {{ {0} = [lo, hi] }} to [steady_state]",
                                             name.text));
  }
  if (model_.branches.size() + draft.steady_unknowns.size() == limits::kBlock) {
    throw InputError(name.place, fmt::format("a job may have at most {} algebraic variables and nonlinear unknowns of "
                                             "its steady state",
                                             limits::kBlock));
  }
  const Expr unknown = model_.add_input(Input::Kind::kNarrow, ranged ? ranges_[state] : Bounds{0, 1});
  draft.steady_unknowns.push_back({unknown, name});
  if (ranged) return unknown;
  // A species may hold a tiny share of its total. The fourth power moves that away from the end of the range, where
  // cutting off slices would not reach it; the linear term keeps a root at zero simple.
  const Rational slope(1, 1 << 20);
  const Expr share = graph_.linear(0, {{graph_.power(unknown, graph_.number(4)), 1 - slope}, {unknown, slope}});
  return graph_.multiply(share, upper_bounds_[state]);
}

void RestingModel::solve() {
  Draft& draft = *std::exchange(draft_, nullptr);
  draft.steady_state_solved = true;
  replace_constants(draft);
  read_starts(draft);
  read_ranges(draft);
  const std::vector<Residual> residuals = residuals_in(draft, scope_);
  if (std::ssize(residuals) != count())
    throw InputError(model_.file, fmt::format("the job has {} equations for {} variables", residuals.size(), count()));
  find_nonnegative(residuals);
  for (const Residual& residual : residuals) balances_.push_back(balance_of(residual));
  keep_zeros();

  using Preference = Elimination::Preference;
  const auto preference = [&](int i) {
    return ranges_.contains(i)         ? Preference::kRequired
           : upper_bounds_.contains(i) ? Preference::kBounded
                                       : Preference::kUnbounded;
  };
  const auto refuse = [&](int i) {
    throw InputError(model_.states[i].place,
                     "the model has no single steady state: its equations and conserved totals "
                     "do not determine " +
                         in_quotes(model_.variables[i]));
  };
  Elimination elimination(graph_, {preference, [&](int i) { return leave(draft, i); }, refuse,
                                   [&](const Graph::Node& leaf) { return model_.sign_of_input(leaf); }});
  std::vector<int> states(count());
  std::iota(states.begin(), states.end(), 0);
  elimination.solve(with_conservation_laws(elimination), states);
  draft.steady_constraints = elimination.constraints;

  // Each value is undefined wherever another is, or an equation at the solution.
  std::vector<std::pair<Expr, Rational>> checks;
  for (const auto& value : elimination.values) checks.emplace_back(value.second, 0);
  for (const Residual& residual : residuals)
    checks.emplace_back(with_states(at_rest(residual.value), [&](int i) { return elimination.values.at(i); }), 0);
  const Expr check = graph_.linear(0, checks);
  for (const auto& [state, value] : elimination.values) leaves_[graph_.state(state)] = graph_.add(value, check);
}

}  // namespace

void offer_steady_state(Draft& draft) {
  const auto steady = std::make_shared<RestingModel>(draft);
  if (draft.job.has_steady_state()) steady->solve();
  draft.model.scope.at_steady_state = [steady](const Formula& formula) { return steady->value_of(formula); };
}

void add_steady_unknowns(Draft& draft) {
  Model& model = draft.model;
  Graph& graph = model.graph;
  if (!draft.steady_state_solved) {
    model.scope.at_steady_state = [](const Formula& formula) -> Expr {
      throw InputError(formula.place,
                       "where only an output needs the steady state, add a [steady_state] table to the job");
    };
  }
  if (draft.steady_unknowns.empty()) return;
  std::map<Expr, Expr> variables;
  const auto is_unknown = [&](Expr e) { return variables.contains(e); };
  const auto integrated = static_cast<int>(model.states.size());
  for (const auto& [input, name] : draft.steady_unknowns) {
    variables[input] = model.add_state({name.text, name.place, graph.number(0), graph.number(0), true});
    model.branches.push_back(model.inputs[graph[input].a].range);
    model.meanings[input] = input;
  }
  for (std::size_t k = 0; k < draft.steady_unknowns.size(); ++k) {
    const Expr value = model.powers.closed_at_zero(draft.steady_constraints[k]);
    const Place& place = draft.steady_unknowns[k].state.place;
    for (const Expr e : graph.reachable({&value, 1})) {
      if (graph[e].op == Op::kSwitch && std::ranges::any_of(graph.reachable({&graph[e].c, 1}), is_unknown))
        throw InputError(place, "a steady state needs continuous rates: they cannot hold sign or piecewise of a state");
    }
    model.constraints.push_back({value, place});
  }
  if (model.damping_input < 0) model.damping_input = graph[model.add_input(Input::Kind::kNarrow, {0, 0})].a;
  // The algebraic variables are found after the initial values. So x = z + x(t0), where z starts at zero.
  std::map<Expr, Expr> shifts;
  for (int i = 0; i < integrated; ++i) {
    if (std::ranges::none_of(graph.reachable({&model.states[i].initial, 1}), is_unknown)) continue;
    const Expr start = std::exchange(model.states[i].initial, graph.number(0));
    const Expr constant = graph.substitute({&start, 1}, [&](Expr leaf) { return model.fixed_at(leaf, model.t0); })[0];
    shifts[graph.state(i)] = graph.add(graph.state(i), constant);
  }
  model.change_variables(shifts);
  model.change_variables(variables);
}

}  // namespace pavior
