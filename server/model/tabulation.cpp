#include "server/model/tabulation.h"

#include <fmt/core.h>

#include "pavior/v1/pavior.pb.h"
#include "server/model/compile.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

void add_times(const v1::Times& times, const Rational& t0, Tabulation& table) {
  const Rational until = decimal_of(times.until());
  if (until < t0)
    throw InputError(place_of(times.until()),
                     fmt::format("the time {} is before t0 = {}", times.until().text(), to_decimal(t0)));
  const Rational every = times.has_every() ? decimal_of(times.every())
                         : until > t0      ? Rational(until - t0)
                                           : Rational(1);
  if (every <= 0) throw InputError(place_of(times.every()), "the time between rows must be above 0");
  const std::size_t most = std::min(limits::kRows, limits::kTableValues / table.columns.size());
  if (until - t0 > every * most)
    throw InputError(place_of(times.every()), fmt::format("this table may have at most {} rows", most));

  const Bounds anything{-kInfinity, kInfinity};
  for (Rational previous = t0, time = t0;; time = std::min<Rational>(time + every, until)) {
    for (int column = 0; column < std::ssize(table.columns); ++column)
      table.system.observations.push_back({column, anything, anything});
    add_stop(table.system, previous, time);
    table.times.push_back(to_decimal(time));
    if (time == until) return;
    previous = time;
  }
}

}  // namespace

Tabulation make_simulation(const v1::SimulateRequest& request) {
  const std::vector<v1::Quantity> at(request.at().begin(), request.at().end());
  Model model(request.job(), &at);
  Tabulation table;
  std::vector<Expr> outputs;
  for (const State& state : model.states) {
    outputs.push_back(model.graph.state(static_cast<int>(outputs.size())));
    table.columns.push_back(state.name);
  }
  for (const v1::Series& series : request.job().series()) {
    if (std::ranges::find(table.columns, series.output().text()) != table.columns.end()) continue;
    outputs.push_back(model.evaluate(series.output()));
    table.columns.push_back(series.output().text());
  }
  if (outputs.empty()) throw InputError(model.file, "the job has no state and no measured output to tabulate");
  table.system = compile(model, outputs).system;
  add_times(request.times(), model.t0, table);
  return table;
}

}  // namespace pavior
