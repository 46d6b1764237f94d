#include "server/model/request/tabulation.h"

#include <fmt/core.h>

#include "kernels/arithmetic/float_mode.h"
#include "pavior/v1/pavior.pb.h"
#include "server/model/compile/timeline.h"
#include "server/model/limits.h"
#include "server/model/request/experiments.h"
#include "server/model/request/guesses.h"
#include "server/model/request/predictors.h"

namespace pavior {
namespace {

/// With more uncertain values than this, only the parameters are cut and followed as variables.
constexpr int kMostCutInputs = 8;

using OutputTexts = google::protobuf::RepeatedPtrField<v1::Text>;

struct TableColumns {
  std::vector<std::string> names;
  std::vector<Expr> values;
};

/// Those that are asked for; or else the job's variables, and what is measured of it.
TableColumns columns_of(Model& model, const OutputTexts& wanted, const std::vector<v1::Text>& measured = {}) {
  TableColumns columns;
  const auto add = [&](const v1::Text& output) {
    columns.values.push_back(model.evaluate(output));
    columns.names.push_back(output.text());
  };
  if (static_cast<std::size_t>(wanted.size()) > limits::kNames)
    throw InputError(place_of(wanted[0]), fmt::format("a table may have at most {} outputs", limits::kNames));
  std::ranges::for_each(wanted, add);
  if (!wanted.empty()) return columns;
  columns.names = model.variables;
  for (int i = 0; i < std::ssize(model.variables); ++i) columns.values.push_back(model.value_of_variable(i));
  for (const v1::Text& output : measured) {
    if (std::ranges::count(columns.names, output.text()) == 0) add(output);
  }
  if (columns.names.empty())
    throw InputError(model.file, "the job has no state to tabulate; name a column with --output");
  return columns;
}

/// Any values beyond the number of names come first, and get no column.
Tabulation tabulate(Model& model, const TableColumns& columns, const v1::Times& times, bool search_all) {
  Tabulation table;
  table.columns = columns.names;
  const std::vector<Expr>& outputs = columns.values;
  const std::vector<Rational> grid = grid_of(times, model.t0, limits::kTableValues / outputs.size());
  Compiled compiled = compile(model, outputs, search_all);
  Timeline timeline(compiled, model.t0);
  const Bounds anything{-kInfinity, kInfinity};
  for (const Rational& time : grid) {
    for (int column = 0; column < std::ssize(outputs); ++column) timeline.observe(time, {column, anything, anything});
    table.times.push_back(to_decimal(time));
  }
  table.system = std::move(compiled.system);
  return table;
}

}  // namespace

std::vector<Rational> grid_of(const v1::Times& times, const Rational& t0, std::size_t most) {
  const Rational until = decimal_of(times.until());
  if (until < t0)
    throw InputError(place_of(times.until()),
                     fmt::format("the time {} is before t0 = {}", times.until().text(), to_decimal(t0)));
  const Rational every = times.has_every() ? decimal_of(times.every())
                         : until > t0      ? Rational(until - t0)
                                           : Rational(1);
  if (every <= 0) throw InputError(place_of(times.every()), "the time between rows must be above 0");
  if (until - t0 > every * most)
    throw InputError(place_of(times.every()), fmt::format("this table may have at most {} rows", most));
  std::vector<Rational> grid{t0};
  while (grid.back() < until) grid.push_back(std::min<Rational>(grid.back() + every, until));
  return grid;
}

Tabulation make_simulation(const v1::SimulateRequest& request) {
  const RoundToNearest mode;
  std::vector<v1::Quantity> at = with_guesses(request.job(), request.at());
  const int experiment = experiment_named(request.job(), request.experiment());
  const v1::Job job = with_fixed_predictors(request.job(), experiment, at);
  const Run run = make_run(job, experiment, &at);
  std::vector<v1::Text> measured;
  for (const v1::Series& series : series_of(request.job(), experiment)) measured.push_back(series.output());
  Model& model = *run.model;
  TableColumns columns = columns_of(model, request.outputs(), measured);
  // A simulation starts afresh from its first outputs, which must be the integrated states.
  std::vector<Expr> states(model.states.size());
  for (int i = 0; i < std::ssize(states); ++i) states[i] = model.graph.state(i);
  if (std::ranges::mismatch(states, columns.values).in1 != states.end())
    columns.values.insert(columns.values.begin(), states.begin(), states.end());
  return tabulate(model, columns, request.times(), false);
}

Tabulation make_enclosure(const v1::EncloseRequest& request) {
  const RoundToNearest mode;
  const int experiment = experiment_named(request.job(), request.experiment());
  std::vector<v1::Quantity> no_values;
  const Run run = make_run(with_fixed_predictors(request.job(), experiment, no_values), experiment);
  Model& model = *run.model;
  const TableColumns columns = columns_of(model, request.outputs());
  const auto count = [&](Input::Kind kind) { return std::ranges::count(model.inputs, kind, &Input::kind); };
  return tabulate(model, columns, request.times(),
                  count(Input::Kind::kParameter) + count(Input::Kind::kUncertain) <= kMostCutInputs);
}

}  // namespace pavior
