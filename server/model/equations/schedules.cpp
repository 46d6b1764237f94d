#include "server/model/equations/schedules.h"

#include <fmt/core.h>

#include "pavior/v1/pavior.pb.h"
#include "server/model/equations/measurements.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

/// In order of time. A time stands twice only for a step: two rows with different values, in a table that is in order.
std::vector<Reading> rows_of(const v1::Series& series, const Rational& t0, bool with_errors) {
  const std::string name = in_quotes(series.output().text());
  if (static_cast<std::size_t>(series.measurements_size()) > limits::kMeasurements)
    throw InputError(place_of(series.output()),
                     fmt::format("an input may have at most {} rows", limits::kMeasurements));
  for (const v1::Measurement& m : series.measurements()) {
    if (m.side() != v1::Measurement::BOTH)
      throw InputError({series.file(), m.line()}, "the input " + name + " needs a value here, not a limit");
  }
  std::vector<Reading> all = read_series(series, with_errors ? 1 : 0, false), rows;
  const bool in_order = std::ranges::is_sorted(all, {}, &Reading::time);
  std::ranges::stable_sort(all, {}, &Reading::time);
  for (Reading& row : all) {
    if (!rows.empty() && rows.back().time == row.time) {
      const Reading& last = rows.back();
      if (last.outer.lo == row.outer.lo && last.outer.hi == row.outer.hi && last.exact == row.exact) continue;
      if (!in_order || (rows.size() > 1 && rows[rows.size() - 2].time == row.time)) {
        throw InputError({series.file(), row.line},
                         fmt::format("the input {} has another value for this time on line {}; a step is two rows at "
                                     "one time, in a table that is in order of time",
                                     name, last.line));
      }
    }
    rows.push_back(std::move(row));
  }
  if (rows.empty() || rows[0].time > t0) {
    throw InputError(place_of(series.output()),
                     fmt::format("the input {} needs a value at or before t0 = {}", name, to_decimal(t0)));
  }
  return rows;
}

}  // namespace

// Each span between rows takes its end values anywhere in their ranges, which includes every continuous choice.
Expr measured_input(Model& model, const v1::Input& input, bool with_errors) {
  const std::vector<Reading> rows = rows_of(input.values(), model.t0, with_errors);
  using Value = std::pair<Bounds, std::optional<Rational>>;
  const auto exactly = [](const Rational& x) { return Value{enclose(x), x}; };
  const auto scheduled = [&](const std::function<Value(const Reading& from, const Reading& to)>& value) {
    Schedule schedule{.input = -1, .times = {}, .values = {}, .jumps = !input.interpolate()};
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (i + 1 < rows.size() && rows[i + 1].time == rows[i].time) {
        schedule.jumps = true;
        continue;
      }
      if (!schedule.values.empty()) schedule.times.push_back(rows[i].time);
      auto [range, exact] = value(rows[i], rows[std::min(i + 1, rows.size() - 1)]);
      schedule.values.push_back(range);
      if (rows.size() <= limits::kExactRows) schedule.exact.push_back(std::move(exact));
    }
    return model.add_schedule(std::move(schedule));
  };
  const Expr first = scheduled([](const Reading& from, const Reading&) { return Value{from.outer, from.exact}; });
  if (!input.interpolate()) return first;
  const Expr second = scheduled([](const Reading&, const Reading& to) { return Value{to.outer, to.exact}; });
  const Expr start = scheduled([&](const Reading& from, const Reading&) { return exactly(from.time); });
  const Expr pace = scheduled([&](const Reading& from, const Reading& to) {
    return exactly(to.time > from.time ? Rational(1 / (to.time - from.time)) : Rational(0));
  });
  Graph& graph = model.graph;
  const Expr share = graph.multiply(graph.subtract(graph.time(), start), pace);
  return graph.add(graph.multiply(first, graph.subtract(graph.number(1), share)), graph.multiply(second, share));
}

}  // namespace pavior
