#include "server/model/equations/model.h"

#include <fmt/core.h>

#include <cmath>
#include <set>

#include "pavior/v1/pavior.pb.h"
#include "server/model/equations/implicit.h"
#include "server/model/equations/schedules.h"
#include "server/model/equations/solvability.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

using Kind = Item::Kind;

std::pair<Rational, Rational> ends_of(const v1::Quantity& quantity) {
  const Rational lo = decimal_of(quantity.range().lo()), hi = decimal_of(quantity.range().hi());
  const Place place = place_of(quantity.range().lo());
  const std::string name = in_quotes(quantity.name().text());
  if (lo > hi) throw InputError(place, "the range of " + name + " is reversed: the lower end comes first");
  if (std::isinf(enclose(hi - lo).hi * 2)) throw InputError(place, "the range of " + name + " is too wide for doubles");
  return {lo, hi};
}

std::string left_name(const Equation& equation) { return std::string(equation.left.word(equation.left.items[0])); }
Place left_place(const Equation& equation) { return equation.left.place_of(equation.left.items[0]); }

}  // namespace

Place place_of(const v1::Text& text) { return Place::from(text.place()); }
Rational decimal_of(const v1::Text& text) { return parse_decimal(text.text(), place_of(text)); }

Model::Model(const v1::Job& job, const std::vector<v1::Quantity>* at)
    : t0(job.has_t0() ? decimal_of(job.t0()) : 0),
      file{job.file()},
      scope_(graph, add_input(Input::Kind::kNarrow, {kPiBelow, kPiAbove})) {
  if (at != nullptr) {
    at_.emplace();
    for (const v1::Quantity& q : *at) (*at_)[q.name().text()] = {decimal_of(q.expression()), place_of(q.name())};
  }
  std::vector<Equation> equations;
  for (const v1::Text& text : job.equations()) {
    std::ranges::move(parse_equations(text.text(), place_of(text)), std::back_inserter(equations));
  }
  if (equations.empty()) throw InputError(file, "the job has no equations");
  declare_quantities(job);
  declare_states(job, equations);
  for (const Equation& equation : equations) {
    if (is_definition(equation)) scope_.define(left_name(equation), left_place(equation), "defined", equation.right);
  }
  scope_.resolve();
  for (const v1::Quantity& constant : job.constants()) {
    require_no_state(evaluate(constant.name()), constant.expression(), "a constant", false);
  }
  std::vector<Residual> residuals;
  for (const Equation& equation : equations) {
    if (is_definition(equation)) continue;
    const Expr left = scope_.evaluate(equation.left);
    residuals.push_back({graph.subtract(left, scope_.evaluate(equation.right)), equation.place});
  }
  add_doses(job);
  set_initial_values(job);
  close_powers(residuals);
  for (Residual& residual : residuals) residual.value = with_doses(residual.value);
  solve_for_rates(*this, residuals);
  require_continuous_constraints();
  require_initial_values();
  if (at_ && !at_->empty()) {
    throw InputError(at_->begin()->second.second,
                     in_quotes(at_->begin()->first) + " is not a parameter or an uncertain value of this job");
  }
  require_solvable(*this);
}

Expr Model::evaluate(const v1::Text& expression) {
  const Expr value =
      with_doses(powers_.closed_at_zero(scope_.evaluate(parse_expression(expression.text(), place_of(expression)))));
  return graph.substitute({&value, 1}, [&](Expr leaf) {
    const auto derivative = graph[leaf].op == Op::kState ? graph[leaf].a - std::ssize(states) : -1;
    return derivative >= 0 && states[derivative].rate >= 0 ? states[derivative].rate : leaf;
  })[0];
}

Expr Model::add_input(Input::Kind kind, Bounds range) {
  inputs.push_back({kind, range});
  return graph.input(static_cast<int>(inputs.size()) - 1);
}

Expr Model::add_schedule(Schedule schedule) {
  schedule.input = static_cast<int>(inputs.size());
  return add_input(Input::Kind::kNarrow, schedules.emplace_back(std::move(schedule)).range());
}

const Schedule* Model::schedule_of(const Graph::Node& leaf) const {
  const auto found = std::ranges::find(schedules, leaf.a, &Schedule::input);
  return leaf.op == Op::kInput && found != schedules.end() ? &*found : nullptr;
}

Expr Model::value_of_state(int i) {
  return states[i].dosed < 0 ? graph.state(i) : graph.add(graph.state(i), states[i].dosed);
}

// With D the doses so far, z = x - D is continuous, and z' = x' between doses.
Expr Model::with_doses(Expr e) {
  if (std::ranges::all_of(states, [](const State& state) { return state.dosed < 0; })) return e;
  return graph.substitute({&e, 1}, [&](Expr leaf) {
    return graph[leaf].op == Op::kState && graph[leaf].a < std::ssize(states) ? value_of_state(graph[leaf].a) : leaf;
  })[0];
}

void Model::add_doses(const v1::Job& job) {
  std::vector<std::string> names(first_algebraic());
  for (int i = 0; i < first_algebraic(); ++i) names[i] = states[i].name;
  std::vector<std::vector<Dosing>> by_state(names.size());
  std::size_t count = 0;
  for (const v1::Dose& dose : job.doses()) {
    const auto name = std::ranges::find(names, dose.state().text());
    if (name == names.end()) {
      throw InputError(place_of(dose.state()), "a dose needs a state with a derivative, which " +
                                                   in_quotes(dose.state().text()) + " is not" +
                                                   suggestion(dose.state().text(), names));
    }
    count += static_cast<std::size_t>(dose.times_size()) * std::max(dose.count(), 1);
    if (count > limits::kDoses)
      throw InputError(place_of(dose.state()), fmt::format("a job may have at most {} doses", limits::kDoses));
    const Expr amount = evaluate(dose.amount());
    require_no_state(amount, dose.amount(), "a dose", false);
    states[name - names.begin()].doses.push_back(amount);
    by_state[name - names.begin()].push_back({amount, times_of(dose, t0)});
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (!by_state[i].empty()) states[i].dosed = doses_so_far(*this, by_state[i]);
  }
}

Sign Model::constant_sign(const Graph::Node& leaf) const {
  if (leaf.op == Op::kTime) return t0 >= 0 ? kPositive : kEither;
  return sign_of(inputs[leaf.a].range);
}

void Model::close_powers(std::vector<Residual>& residuals) {
  const auto n = static_cast<int>(states.size());
  std::vector<Powers::State> described(n);
  for (int i = 0; i < first_algebraic(); ++i) {
    if (states[i].initial < 0) continue;
    described[i].additions = states[i].doses;
    described[i].additions.push_back(states[i].initial);
  }
  for (const Residual& residual : residuals) {
    auto terms = graph[residual.value].terms;
    if (graph[residual.value].is_leaf()) terms.emplace_back(residual.value, 1);
    for (const auto& [term, weight] : terms) {
      if (graph[term].op != Op::kState || graph[term].a < n || weight == 0) continue;
      described[graph[term].a - n].rate = graph.linear(0, {{term, 1}, {residual.value, -1 / weight}});
      break;
    }
  }
  powers_.describe(std::move(described));
  for (Residual& residual : residuals) residual.value = powers_.closed_at_zero(residual.value);
}

void Model::require_continuous_constraints() const {
  for (const Constraint& constraint : constraints) {
    for (const Expr e : graph.reachable({&constraint.value, 1})) {
      const Schedule* schedule = schedule_of(graph[e]);
      if (schedule == nullptr || !schedule->jumps) continue;
      throw InputError(constraint.place,
                       "an algebraic equation must be continuous: it cannot hold a dosed state or a held input");
    }
  }
}

Expr Model::range_value(const v1::Quantity& quantity, Input::Kind kind) {
  const auto [lo, hi] = ends_of(quantity);
  const std::string& name = quantity.name().text();
  if (at_) {
    if (const auto given = at_->extract(name)) return graph.number(given.mapped().first);
    if (kind == Input::Kind::kParameter && lo < hi) {
      throw InputError(place_of(quantity.name()),
                       fmt::format("no value is given for {}; add {}=VALUE to --at", in_quotes(name), printable(name)));
    }
  }
  if (at_ || lo == hi) return graph.number((lo + hi) / 2);
  return add_input(kind, {enclose(lo).lo, enclose(hi).hi});
}

void Model::declare_parameter(const v1::Quantity& q) {
  const Place place = place_of(q.name());
  const std::string& name = q.name().text();
  if (!q.has_range()) {
    throw InputError(
        place, "the parameter " + in_quotes(name) + " needs a range [lo, hi]; a known value belongs in [constants]");
  }
  if (parameters.size() == limits::kParameters) {
    throw InputError(place, fmt::format("a job may have at most {} parameters", limits::kParameters));
  }
  const auto [lo, hi] = ends_of(q);
  const Bounds prior{enclose(lo).lo, enclose(hi).hi};
  if (q.logarithmic() && prior.lo < 1e-300)
    throw InputError(place_of(q.range().lo()), "on a logarithmic scale, a range must begin at 1e-300 or above");
  Expr value = range_value(q, Input::Kind::kParameter);
  const int input = graph[value].op == Op::kInput ? graph[value].a : -1;
  if (input >= 0) inputs[input].name = name;
  parameters.push_back({name, prior, input, q.logarithmic() && input >= 0});
  if (parameters.back().logarithmic) {
    // A box's faces are printed as the doubles nearest to 10^u, so what is proved must hold for that error too.
    inputs[input].range = enclose_log10(prior);
    const Expr ln10 = add_input(Input::Kind::kNarrow, {0x1.26bb1bbb55515p+1, 0x1.26bb1bbb55516p+1});
    const Expr rounding = add_input(Input::Kind::kNarrow, {1 - 0x1p-52, 1 + 0x1p-52});
    value = graph.multiply(graph.apply(Op::kExp, graph.multiply(ln10, value)), rounding);
  }
  scope_.declare(name, place, "a parameter", value);
}

void Model::declare_quantities(const v1::Job& job) {
  for (const v1::Quantity& q : job.parameters()) declare_parameter(q);
  for (const v1::Input& input : job.inputs()) {
    const v1::Text& name = input.values().output();
    scope_.declare(name.text(), place_of(name), "an input", measured_input(*this, input, !at_));
  }
  for (const v1::Quantity& q : job.constants()) {
    if (q.has_range()) {
      const Expr value = range_value(q, Input::Kind::kUncertain);
      if (graph[value].op == Op::kInput) inputs.back().name = q.name().text();
      scope_.declare(q.name().text(), place_of(q.name()), "a constant", value);
    } else {
      scope_.define(q.name().text(), place_of(q.name()), "a constant",
                    parse_expression(q.expression().text(), place_of(q.expression())));
    }
  }
}

void Model::add_state(const std::string& name, const Place& place, std::string_view role) {
  if (states.size() == limits::kStates)
    throw InputError(place, fmt::format("a job may have at most {} states", limits::kStates));
  scope_.declare(name, place, role, graph.state(static_cast<int>(states.size())));
  states.push_back({name, place});
}

// Every name that bears a prime is a state. Until the equations are solved, state n + i stands for the derivative of i.
void Model::declare_states(const v1::Job& job, const std::vector<Equation>& equations) {
  std::set<std::string_view> seen;
  for (const Equation& equation : equations) {
    for (const Formula* side : {&equation.left, &equation.right}) {
      for (const Item& item : side->items) {
        if (item.kind == Kind::kPrimed && seen.insert(side->word(item)).second)
          add_state(std::string(side->word(item)), side->place_of(item), "a state");
      }
    }
  }
  for (const v1::Quantity& q : job.algebraic()) {
    const Place place = place_of(q.name());
    if (!q.has_range()) throw InputError(place, "an algebraic variable needs a range [lo, hi] around its value at t0");
    if (branches.size() == limits::kBlock)
      throw InputError(place, fmt::format("a job may have at most {} algebraic variables", limits::kBlock));
    add_state(q.name().text(), place, "an algebraic variable");
    states.back().initial = graph.number(0);
    const auto [lo, hi] = ends_of(q);
    branches.push_back({enclose(lo).lo, enclose(hi).hi});
  }
  for (int i = 0; i < first_algebraic(); ++i)
    scope_.declare_derivative(states[i].name, graph.state(static_cast<int>(states.size()) + i));
}

bool Model::is_definition(const Equation& equation) const {
  return equation.left.is_single(Kind::kName) &&
         std::ranges::count(std::span(states).last(branches.size()), left_name(equation), &State::name) == 0;
}

void Model::set_initial_values(const v1::Job& job) {
  std::vector<std::string> names;
  for (const State& state : states) names.push_back(state.name);
  for (const v1::Quantity& q : job.initial()) {
    const std::string& name = q.name().text();
    const auto state = std::ranges::find(states, name, &State::name);
    if (state == states.end()) {
      throw InputError(
          place_of(q.name()),
          in_quotes(name) + " has an initial value, but no equation gives its derivative" + suggestion(name, names));
    }
    if (state - states.begin() >= first_algebraic()) {
      throw InputError(place_of(q.name()),
                       in_quotes(name) + " is algebraic, so its equation gives its initial value; remove this one");
    }
    if (state->initial >= 0) throw InputError(place_of(q.name()), in_quotes(name) + " has two initial values");
    state->initial = q.has_range() ? range_value(q, Input::Kind::kUncertain) : evaluate(q.expression());
    require_no_state(state->initial, q.expression(), "an initial value", true);
  }
}

void Model::require_initial_values() const {
  for (const State& state : states) {
    if (state.initial < 0)
      throw InputError(state.place, in_quotes(state.name) + " has no initial value; add it under [initial]");
  }
}

void Model::require_no_state(Expr e, const v1::Text& text, std::string_view what, bool allow_time) const {
  for (const Expr node : graph.reachable({&e, 1})) {
    const bool state = graph[node].op == Op::kState;
    const bool timed = graph[node].op == Op::kTime || schedule_of(graph[node]) != nullptr;
    if (!state && (allow_time || !timed)) continue;
    throw InputError(
        place_of(text),
        fmt::format("{} may depend on parameters and constants, but not on {}", what,
                    state ? "the state " + in_quotes(states[graph[node].a % states.size()].name) : "time"));
  }
}

}  // namespace pavior
