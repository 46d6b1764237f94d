#include "server/model/tabulation.h"

#include <fmt/core.h>

#include "kernels/arithmetic/float_mode.h"
#include "pavior/v1/pavior.pb.h"
#include "server/model/compile.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

/// With more uncertain values than this, only the parameters are cut and followed as variables.
constexpr int kMostCutInputs = 8;

Tabulation tabulate(Model& model, const std::vector<v1::Text>& further, const v1::Times& times, bool search_all) {
  Tabulation table;
  std::vector<Expr> outputs;
  for (const State& state : model.states) {
    outputs.push_back(model.graph.state(static_cast<int>(outputs.size())));
    table.columns.push_back(state.name);
  }
  for (const v1::Text& output : further) {
    if (std::ranges::find(table.columns, output.text()) != table.columns.end()) continue;
    outputs.push_back(model.evaluate(output));
    table.columns.push_back(output.text());
  }
  if (outputs.empty()) throw InputError(model.file, "the job has no state to tabulate");

  const Rational &t0 = model.t0, until = decimal_of(times.until());
  if (until < t0)
    throw InputError(place_of(times.until()),
                     fmt::format("the time {} is before t0 = {}", times.until().text(), to_decimal(t0)));
  const Rational every = times.has_every() ? decimal_of(times.every())
                         : until > t0      ? Rational(until - t0)
                                           : Rational(1);
  if (every <= 0) throw InputError(place_of(times.every()), "the time between rows must be above 0");
  const std::size_t most = limits::kTableValues / outputs.size();
  if (until - t0 > every * most)
    throw InputError(place_of(times.every()), fmt::format("this table may have at most {} rows", most));

  Compiled compiled = compile(model, outputs, search_all);
  Timeline timeline(compiled, t0);
  const Bounds anything{-kInfinity, kInfinity};
  for (Rational time = t0;; time = std::min<Rational>(time + every, until)) {
    for (int column = 0; column < std::ssize(outputs); ++column) timeline.observe(time, {column, anything, anything});
    table.times.push_back(to_decimal(time));
    if (time == until) break;
  }
  table.system = std::move(compiled.system);
  return table;
}

}  // namespace

Tabulation make_simulation(const v1::SimulateRequest& request) {
  const RoundToNearest mode;
  const std::vector<v1::Quantity> at(request.at().begin(), request.at().end());
  Model model(request.job(), &at);
  std::vector<v1::Text> measured;
  for (const v1::Series& series : request.job().series()) measured.push_back(series.output());
  return tabulate(model, measured, request.times(), false);
}

Tabulation make_enclosure(const v1::EncloseRequest& request) {
  const RoundToNearest mode;
  Model model(request.job());
  const auto count = [&](Input::Kind kind) { return std::ranges::count(model.inputs, kind, &Input::kind); };
  return tabulate(model, {}, request.times(),
                  count(Input::Kind::kParameter) + count(Input::Kind::kUncertain) <= kMostCutInputs);
}

}  // namespace pavior
