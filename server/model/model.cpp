#include "server/model/model.h"

#include <fmt/core.h>

#include <cmath>

#include "pavior/v1/pavior.pb.h"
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
      scope_(graph, add_input(Input::Kind::kNarrow, "pi", {kPiBelow, kPiAbove})) {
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
  declare_equations(equations);
  scope_.resolve();
  for (const v1::Quantity& constant : job.constants()) {
    require_no_state(evaluate(constant.name()), constant.expression(), "a constant", false);
  }
  auto state = states.begin();
  for (const Equation& equation : equations) {
    if (equation.left.is_single(Kind::kPrimed)) (state++)->rate = scope_.evaluate(equation.right);
  }
  set_initial_values(job, equations);
  if (at_ && !at_->empty()) {
    throw InputError(at_->begin()->second.second,
                     in_quotes(at_->begin()->first) + " is not a parameter or an uncertain value of this job");
  }
}

Expr Model::evaluate(const v1::Text& expression) {
  return scope_.evaluate(parse_expression(expression.text(), place_of(expression)));
}

Expr Model::add_input(Input::Kind kind, const std::string& name, Bounds range) {
  inputs.push_back({kind, name, range});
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
  return add_input(kind, name, {enclose(lo).lo, enclose(hi).hi});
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
  if (job.algebraic_size() > 0)
    throw InputError(place_of(job.algebraic(0).name()), "algebraic variables are not supported");
}

void Model::declare_equations(const std::vector<Equation>& equations) {
  for (const Equation& equation : equations) {
    if (equation.left.is_single(Kind::kName)) {
      scope_.define(left_name(equation), left_place(equation), "defined", equation.right);
    } else if (equation.left.is_single(Kind::kPrimed)) {
      if (states.size() == limits::kStates) {
        throw InputError(equation.place, fmt::format("a job may have at most {} states", limits::kStates));
      }
      scope_.declare(left_name(equation), left_place(equation), "a state",
                     graph.state(static_cast<int>(states.size())));
      states.push_back({left_name(equation)});
    } else {
      throw InputError(equation.place,
                       "algebraic and implicit equations are not supported: write x' = ... or name = ...");
    }
  }
}

void Model::set_initial_values(const v1::Job& job, const std::vector<Equation>& equations) {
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
    if (state->initial >= 0) throw InputError(place_of(q.name()), in_quotes(name) + " has two initial values");
    state->initial = q.has_range() ? range_value(q, Input::Kind::kUncertain) : evaluate(q.expression());
    require_no_state(state->initial, q.expression(), "an initial value", true);
  }
  for (const Equation& equation : equations) {
    if (equation.left.is_single(Kind::kPrimed) &&
        std::ranges::find(states, left_name(equation), &State::name)->initial < 0) {
      throw InputError(left_place(equation),
                       in_quotes(left_name(equation)) + " has no initial value; add it under [initial]");
    }
  }
}

void Model::require_no_state(Expr e, const v1::Text& text, std::string_view what, bool allow_time) const {
  for (const Expr node : graph.reachable({&e, 1})) {
    const bool state = graph[node].op == Op::kState;
    if (!state && (allow_time || graph[node].op != Op::kTime)) continue;
    throw InputError(place_of(text),
                     fmt::format("{} may depend on parameters and constants, but not on {}", what,
                                 state ? "the state " + in_quotes(states[graph[node].a].name) : "time"));
  }
}

}  // namespace pavior
