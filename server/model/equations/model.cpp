#include "server/model/equations/model.h"

#include <fmt/core.h>

#include "pavior/v1/pavior.pb.h"
#include "server/model/limits.h"

namespace pavior {

Place place_of(const v1::Text& text) { return Place::from(text.place()); }
Rational decimal_of(const v1::Text& text) { return parse_decimal(text.text(), place_of(text)); }

Expr Model::evaluate(const v1::Text& expression) {
  return evaluate(parse_expression(expression.text(), place_of(expression)));
}

Expr Model::evaluate(const Formula& formula) {
  try {
    const Expr value = powers.closed_at_zero(scope.evaluate(formula));
    return graph.substitute({&value, 1}, [&](Expr leaf) { return meaning_of(leaf); })[0];
  } catch (const GraphError& error) {
    throw InputError(formula.place, error.what());
  }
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

Expr Model::add_state(State state) {
  if (states.size() == limits::kStates)
    throw InputError(state.place, fmt::format("a job may have at most {} states", limits::kStates));
  states.push_back(std::move(state));
  return graph.state(static_cast<int>(states.size()) - 1);
}

Sign Model::sign_of_input(const Graph::Node& leaf) const {
  if (leaf.op == Op::kTime) return t0 >= 0 ? kPositive : kEither;
  return sign_of(inputs[leaf.a].range);
}

Expr Model::fixed_at(Expr leaf, const Rational& time) {
  if (graph[leaf].op == Op::kTime) return graph.number(time);
  const Schedule* schedule = schedule_of(graph[leaf]);
  if (schedule == nullptr) return leaf;
  const std::size_t i = schedule->index_at(time);
  if (!schedule->exact.empty() && schedule->exact[i]) return graph.number(*schedule->exact[i]);
  return add_input(Input::Kind::kUncertain, schedule->values[i]);
}

void Model::change_variables(const std::map<Expr, Expr>& replacements) {
  std::vector<Expr*> places;
  for (State& state : states) places.push_back(&state.rate);
  for (Constraint& constraint : constraints) places.push_back(&constraint.value);
  for (Block& block : blocks) {
    for (Expr& entry : block.entries) places.push_back(&entry);
  }
  for (auto& meaning : meanings) places.push_back(&meaning.second);
  std::vector<Expr> values(places.size());
  std::ranges::transform(places, values.begin(), [](const Expr* place) { return *place; });
  values =
      graph.substitute(values, [&](Expr leaf) { return replacements.contains(leaf) ? replacements.at(leaf) : leaf; });
  for (std::size_t i = 0; i < places.size(); ++i) *places[i] = values[i];
}

}  // namespace pavior
