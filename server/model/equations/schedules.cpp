#include "server/model/equations/schedules.h"

#include <fmt/core.h>

#include "pavior/v1/pavior.pb.h"
#include "server/model/equations/measurements.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

/// In order of time, each time once.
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
  std::ranges::stable_sort(all, {}, &Reading::time);
  for (Reading& row : all) {
    if (rows.empty() || rows.back().time < row.time) {
      rows.push_back(std::move(row));
    } else if (rows.back().outer.lo != row.outer.lo || rows.back().outer.hi != row.outer.hi ||
               rows.back().exact != row.exact) {
      throw InputError({series.file(), row.line},
                       fmt::format("the input {} has another value for this time on line {}", name, rows.back().line));
    }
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
      if (i > 0) schedule.times.push_back(rows[i].time);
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

std::vector<Rational> times_of(const v1::Dose& dose, const Rational& t0) {
  const Place place = place_of(dose.state());
  if (dose.times().empty()) throw InputError(place, "a dose needs its times: at = [...]");
  if (dose.count() < 0 || dose.has_every() != (dose.count() > 0))
    throw InputError(place, "a repeated dose needs both `every` and a `count` of at least 1");
  const Rational every = dose.has_every() ? parse_time(dose.every().text(), place_of(dose.every())) : 1;
  if (every <= 0) throw InputError(place_of(dose.every()), "the time between doses must be above 0");
  std::vector<Rational> times;
  for (const v1::Text& text : dose.times()) {
    const Rational first = parse_time(text.text(), place_of(text));
    if (first < t0) throw InputError(place_of(text), "this dose comes before t0 = " + to_decimal(t0));
    for (int i = 0; i < std::max(dose.count(), 1); ++i) times.emplace_back(first + i * every);
  }
  return times;
}

// Doses that are multiples of one expression share a schedule.
Expr doses_so_far(Model& model, const std::vector<Dosing>& doses) {
  Graph& graph = model.graph;
  std::map<Expr, std::map<Rational, Rational>> multiples;
  for (const Dosing& dose : doses) {
    const std::optional<Rational> number = graph.value(dose.amount);
    const auto [factor, unit] = number ? std::pair(*number, graph.number(1)) : graph.factor(dose.amount);
    for (const Rational& time : dose.times) multiples[unit][time] += factor;
  }
  Expr sum = graph.number(0);
  for (const auto& [unit, steps] : multiples) {
    Schedule schedule{.input = -1, .times = {}, .values = {{0, 0}}, .early = false};
    Rational total = 0;
    for (const auto& [time, amount] : steps) {
      schedule.times.push_back(time);
      schedule.values.push_back(enclose(total += amount));
    }
    sum = graph.add(sum, graph.multiply(unit, model.add_schedule(std::move(schedule))));
  }
  return sum;
}

}  // namespace pavior
