#include "server/model/stages/quantities.h"

#include <fmt/core.h>

#include <cmath>

#include "server/model/equations/schedules.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

std::pair<Rational, Rational> ends_of(const v1::Quantity& quantity) {
  const Rational lo = decimal_of(quantity.range().lo()), hi = decimal_of(quantity.range().hi());
  const Place place = place_of(quantity.range().lo());
  const std::string name = in_quotes(quantity.name().text());
  if (lo > hi) throw InputError(place, "the range of " + name + " is reversed: the lower end comes first");
  if (std::isinf(enclose(hi - lo).hi * 2)) throw InputError(place, "the range of " + name + " is too wide for doubles");
  return {lo, hi};
}

Expr new_value_of_range(Draft& draft, const v1::Quantity& quantity, Input::Kind kind) {
  const auto [lo, hi] = ends_of(quantity);
  const std::string& name = quantity.name().text();
  if (draft.at) {
    if (const auto given = draft.at->extract(name)) return draft.model.graph.number(given.mapped().first);
    if (kind == Input::Kind::kParameter && lo < hi) {
      throw InputError(place_of(quantity.name()),
                       fmt::format("no value is given for {}; add {}=VALUE to --at", in_quotes(name), printable(name)));
    }
  }
  if (draft.at || lo == hi) return draft.model.graph.number((lo + hi) / 2);
  return draft.model.add_input(kind, enclosed_range(quantity));
}

void declare_parameter(Draft& draft, const v1::Quantity& q) {
  Model& model = draft.model;
  Graph& graph = model.graph;
  const Name name = name_of(q.name());
  if (!q.has_range()) {
    throw InputError(name.place, "the parameter " + in_quotes(name.text) +
                                     " needs a range [lo, hi]; a known value belongs in [constants]");
  }
  if (model.parameters.size() == limits::kParameters)
    throw InputError(name.place, fmt::format("a job may have at most {} parameters", limits::kParameters));
  const Bounds prior = enclosed_range(q);
  if (q.logarithmic() && prior.lo < 1e-300)
    throw InputError(place_of(q.range().lo()), "on a logarithmic scale, a range must begin at 1e-300 or above");
  Expr value = value_of_range(draft, q, Input::Kind::kParameter);
  const int input = graph[value].op == Op::kInput ? graph[value].a : -1;
  if (input >= 0) model.inputs[input].name = name.text;
  model.parameters.push_back({name.text, prior, input, q.logarithmic() && input >= 0});
  if (model.parameters.back().logarithmic) {
    // A box's faces are printed as the doubles nearest to 10^u, so what is proved must hold for that error too.
    model.inputs[input].range = enclose_log10(prior);
    const Expr ln10 = model.add_input(Input::Kind::kNarrow, {0x1.26bb1bbb55515p+1, 0x1.26bb1bbb55516p+1});
    const Expr rounding = model.add_input(Input::Kind::kNarrow, {1 - 0x1p-52, 1 + 0x1p-52});
    value = graph.multiply(graph.apply(Op::kExp, graph.multiply(ln10, value)), rounding);
  }
  model.scope.declare(name, "a parameter", value);
}

GivenStart& vacant_start(const Model& model, const Name& name, std::vector<GivenStart>& starts) {
  const std::string quoted = in_quotes(name.text);
  const auto state = std::ranges::find(model.variables, name.text) - model.variables.begin();
  if (state == std::ssize(model.variables)) {
    const bool misspelt =
        !model.scope.role_of("d" + name.text + "dt").empty() || !model.scope.role_of("d" + name.text).empty();
    const std::string bare = name.text.substr(0, name.text.find('('));
    throw InputError(name.place, quoted + " has an initial value, but no equation gives its derivative" +
                                     (misspelt            ? "; write that as " + printable(name.text) + "' = ..."
                                      : bare != name.text ? "; here, write " + printable(bare) + " = ..."
                                                          : suggestion(name.text, model.variables)));
  }
  if (state >= model.first_algebraic())
    throw InputError(name.place, quoted + " is algebraic, so its equation gives its initial value; remove this one");
  if (starts[state].range != nullptr || starts[state].formula)
    throw InputError(name.place, quoted + " has two initial values");
  return starts[state];
}

}  // namespace

Bounds enclosed_range(const v1::Quantity& quantity) {
  const auto [lo, hi] = ends_of(quantity);
  return {enclose(lo).lo, enclose(hi).hi};
}

Expr value_of_range(Draft& draft, const v1::Quantity& quantity, Input::Kind kind) {
  if (!draft.ranges.contains(&quantity)) draft.ranges[&quantity] = new_value_of_range(draft, quantity, kind);
  return draft.ranges[&quantity];
}

void declare_quantities(Draft& draft) {
  Model& model = draft.model;
  model.scope.pi = model.add_input(Input::Kind::kNarrow, {kPiBelow, kPiAbove});
  for (const v1::Quantity& q : draft.job.parameters()) declare_parameter(draft, q);
  for (const v1::Input& input : draft.job.inputs())
    model.scope.declare(name_of(input.values().output()), "an input", measured_input(model, input, !draft.at));
  for (const v1::Quantity& q : draft.job.constants()) {
    declare_constant(draft, q, model.scope);
    // Experiments share an input by its name.
    if (q.has_range() && model.graph[draft.ranges[&q]].op == Op::kInput) model.inputs.back().name = q.name().text();
  }
}

void declare_constant(Draft& draft, const v1::Quantity& constant, Scope& scope) {
  if (constant.has_range())
    return scope.declare(name_of(constant.name()), "a constant", value_of_range(draft, constant));
  scope.define(name_of(constant.name()), "a constant", formula_of(constant.expression()));
}

void require_constant_in_time(const Model& model, const google::protobuf::RepeatedPtrField<v1::Quantity>& constants,
                              Scope& scope) {
  for (const v1::Quantity& q : constants)
    require_no_state(model, scope.evaluate(formula_of(q.name())), place_of(q.expression()), "a constant", false);
}

std::vector<GivenStart> given_starts(const Draft& draft,
                                     const google::protobuf::RepeatedPtrField<v1::Quantity>& initial,
                                     bool with_statements) {
  const Model& model = draft.model;
  std::vector<GivenStart> starts(model.variables.size());
  for (const v1::Quantity& q : initial) {
    GivenStart& start = vacant_start(model, name_of(q.name()), starts);
    if (q.has_range()) {
      start.range = &q;
    } else if (q.expression().text() == "steady" && model.scope.role_of("steady").empty()) {
      Place line = place_of(q.expression());
      line.column = 0;
      start.formula = parse_expression("steady(" + q.name().text() + ")", line);
    } else {
      start.formula = formula_of(q.expression());
    }
  }
  if (!with_statements) return starts;
  for (const InitialValue& given : draft.statements.initial) {
    if (given.time && *given.time != model.t0) {
      throw InputError(given.state.place,
                       fmt::format("initial values are those at t0 = {}; change t0, or set the state at "
                                   "this time with `set` under [[doses]]",
                                   to_decimal(model.t0)));
    }
    vacant_start(model, given.state, starts).formula = given.value;
  }
  return starts;
}

Expr value_of_start(Draft& draft, const GivenStart& start, Scope& scope) {
  if (start.range != nullptr) return value_of_range(draft, *start.range);
  if (!start.formula) return -1;
  const Expr value = scope.evaluate(*start.formula);
  require_no_state(draft.model, value, start.formula->place, "an initial value", true);
  return value;
}

void set_initial_values(Draft& draft) {
  Model& model = draft.model;
  const std::vector<GivenStart> starts = given_starts(draft, draft.job.initial(), true);
  for (int i = 0; i < model.first_algebraic(); ++i) {
    const Expr value = value_of_start(draft, starts[i], model.scope);
    if (value >= 0) model.states[i].initial = model.powers.closed_at_zero(value);
  }
}

void require_no_state(const Model& model, Expr e, const Place& place, std::string_view what, bool allow_time) {
  for (const Expr part : model.graph.reachable({&e, 1})) {
    const Graph::Node& node = model.graph[part];
    const bool state = node.op == Op::kState, timed = node.op == Op::kTime || model.schedule_of(node) != nullptr;
    if (!state && (allow_time || !timed)) continue;
    throw InputError(
        place,
        fmt::format("{} may depend on parameters and constants, but not on {}", what,
                    state ? "the state " + in_quotes(model.variables[node.a % model.variables.size()]) : "time"));
  }
}

}  // namespace pavior
