#include "server/model/problem.h"

#include <fmt/core.h>

#include "kernels/arithmetic/float_mode.h"
#include "pavior/v1/pavior.pb.h"
#include "server/model/compile.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

struct Timed {
  Rational time;
  Observation observation;
};

Rational bound_of(const v1::Text& text, bool given) {
  Rational bound = given ? decimal_of(text) : 0;
  if (bound < 0) throw InputError(place_of(text), "an error bound cannot be negative");
  return bound;
}

void read_series(const v1::Series& series, int output, const Rational& t0, std::vector<Timed>& all) {
  if (!series.has_abs() && !series.has_rel()) {
    throw InputError(place_of(series.output()),
                     in_quotes(series.output().text()) + " needs an error bound: abs, rel or both");
  }
  const Rational absolute = bound_of(series.abs(), series.has_abs()),
                 relative = bound_of(series.rel(), series.has_rel());
  for (const v1::Measurement& measurement : series.measurements()) {
    const Place place{series.file(), measurement.line()};
    const Rational time = parse_decimal(measurement.time(), place), value = parse_decimal(measurement.value(), place);
    if (time < t0) {
      throw InputError(place, fmt::format("the time {} is before t0 = {}, the time of the initial values",
                                          measurement.time(), to_decimal(t0)));
    }
    const Rational bound = absolute + relative * abs(value);
    const Bounds lo = enclose(value - bound), hi = enclose(value + bound);
    all.push_back({time, {output, {lo.lo, hi.hi}, {lo.hi, hi.lo}}});
  }
}

void add_observations(const v1::Job& job, const Model& model, Compiled& compiled) {
  std::size_t count = 0;
  for (const v1::Series& series : job.series()) count += series.measurements_size();
  if (count > limits::kMeasurements) {
    throw InputError(model.file, fmt::format("a job may have at most {} measurements", limits::kMeasurements));
  }
  std::vector<Timed> all;
  for (int output = 0; output < job.series_size(); ++output) read_series(job.series(output), output, model.t0, all);
  if (all.empty()) throw InputError(model.file, "the job has no measurements: it needs [data] and [errors]");
  // The order of a table's rows must not change the result.
  std::ranges::sort(all, {}, [](const Timed& m) {
    return std::tie(m.time, m.observation.output, m.observation.outer.lo, m.observation.outer.hi);
  });
  Timeline timeline(compiled, model.t0);
  for (const Timed& measurement : all) timeline.observe(measurement.time, measurement.observation);
}

Goals goals_of(const v1::Search& search, int parameters) {
  const auto require = [&](bool holds, const std::string& key, std::string_view range) {
    if (holds) return;
    const auto place = search.places().find(key);
    throw InputError(place == search.places().end() ? Place{} : Place::from(place->second),
                     fmt::format("{} must be {}", key, range));
  };
  const auto share = [&](bool given, double value, const std::string& key) {
    require(!given || (value > 0 && value <= 1), key, "above 0 and at most 1");
    return given ? std::optional(value) : std::nullopt;
  };
  Goals goals;
  goals.gap = share(search.has_gap(), search.gap(), "gap");
  goals.hull_tolerance = share(search.has_hull_tolerance(), search.hull_tolerance(), "hull_tolerance");
  goals.epsilon = share(search.has_epsilon(), search.epsilon(), "epsilon");
  require(!search.has_time_limit() || search.time_limit() > 0, "time_limit", "above 0");
  require(!search.has_max_boxes() || search.max_boxes() > 0, "max_boxes", "at least 1");
  require(search.outliers() >= 0, "outliers", "0 or more");
  if (search.has_time_limit()) goals.time_limit = search.time_limit();
  if (search.has_max_boxes()) goals.max_boxes = search.max_boxes();
  if (goals.gap || goals.hull_tolerance || goals.epsilon) return goals;
  if (parameters <= 3) goals.gap = 0.05;
  if (parameters > 3) goals.hull_tolerance = 0.02;
  return goals;
}

}  // namespace

Problem make_problem(const v1::Job& job) {
  const RoundToNearest mode;
  Model model(job);
  if (model.parameters.empty()) throw InputError(model.file, "the job has no [parameters] to estimate");
  std::vector<Expr> outputs;
  for (const v1::Series& series : job.series()) outputs.push_back(model.evaluate(series.output()));
  Compiled compiled = compile(model, outputs);

  Problem problem;
  problem.goals = goals_of(job.search(), job.parameters_size());
  add_observations(job, model, compiled);
  problem.system = std::move(compiled.system);
  problem.system.outliers =
      static_cast<int>(std::min<std::int64_t>(job.search().outliers(), std::ssize(problem.system.observations)));
  for (const Parameter& parameter : model.parameters) {
    if (std::ranges::find(compiled.inputs, parameter.input) != compiled.inputs.end()) {
      problem.axes.push_back(static_cast<int>(problem.parameters.size()));
    } else if (parameter.input >= 0) {
      problem.without_effect.push_back(parameter.name);
    }
    problem.parameters.push_back(parameter.name);
    problem.prior.push_back(parameter.prior);
  }
  return problem;
}

}  // namespace pavior
