#include "server/model/model.h"

#include <fmt/core.h>

#include <cmath>
#include <set>

#include "pavior/v1/pavior.pb.h"
#include "server/model/implicit.h"
#include "server/model/limits.h"
#include "server/model/solvability.h"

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
  solve_for_rates(*this, residuals);
  set_initial_values(job);
  if (at_ && !at_->empty()) {
    throw InputError(at_->begin()->second.second,
                     in_quotes(at_->begin()->first) + " is not a parameter or an uncertain value of this job");
  }
  require_solvable(*this);
}

Expr Model::evaluate(const v1::Text& expression) {
  const Expr value = scope_.evaluate(parse_expression(expression.text(), place_of(expression)));
  return graph.substitute({&value, 1}, [&](Expr leaf) {
    const auto derivative = graph[leaf].op == Op::kState ? graph[leaf].a - std::ssize(states) : -1;
    return derivative >= 0 && states[derivative].rate >= 0 ? states[derivative].rate : leaf;
  })[0];
}

Expr Model::add_input(Input::Kind kind, Bounds range) {
  inputs.push_back({kind, range});
  return graph.input(static_cast<int>(inputs.size()) - 1);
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

void Model::declare_quantities(const v1::Job& job) {
  for (const v1::Quantity& q : job.parameters()) {
    const Place place = place_of(q.name());
    if (!q.has_range()) {
      throw InputError(place, "the parameter " + in_quotes(q.name().text()) +
                                  " needs a range [lo, hi]; a known value belongs in [constants]");
    }
    if (parameters.size() == limits::kParameters) {
      throw InputError(place, fmt::format("a job may have at most {} parameters", limits::kParameters));
    }
    const Expr value = range_value(q, Input::Kind::kParameter);
    scope_.declare(q.name().text(), place, "a parameter", value);
    const auto [lo, hi] = ends_of(q);
    parameters.push_back(
        {q.name().text(), {enclose(lo).lo, enclose(hi).hi}, graph[value].op == Op::kInput ? graph[value].a : -1});
  }
  for (const v1::Quantity& q : job.constants()) {
    if (q.has_range()) {
      scope_.declare(q.name().text(), place_of(q.name()), "a constant", range_value(q, Input::Kind::kUncertain));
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
  for (const State& state : states) {
    if (state.initial < 0)
      throw InputError(state.place, in_quotes(state.name) + " has no initial value; add it under [initial]");
  }
}

void Model::require_no_state(Expr e, const v1::Text& text, std::string_view what, bool allow_time) const {
  for (const Expr node : graph.reachable({&e, 1})) {
    const bool state = graph[node].op == Op::kState;
    if (!state && (allow_time || graph[node].op != Op::kTime)) continue;
    throw InputError(
        place_of(text),
        fmt::format("{} may depend on parameters and constants, but not on {}", what,
                    state ? "the state " + in_quotes(states[graph[node].a % states.size()].name) : "time"));
  }
}

}  // namespace pavior
