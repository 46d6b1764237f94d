#include "server/model/request/problem.h"

#include <fmt/core.h>

#include "kernels/arithmetic/float_mode.h"
#include "pavior/v1/pavior.pb.h"
#include "server/model/compile/timeline.h"
#include "server/model/equations/measurements.h"
#include "server/model/limits.h"
#include "server/model/request/experiments.h"
#include "server/model/request/tabulation.h"
#include "server/model/request/warnings.h"

namespace pavior {
namespace {

struct Timed {
  Rational time;
  Observation observation;
  Source source;
};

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

/// Gathers the experiments' models and what is observed of them.
class ProblemBuilder {
 public:
  explicit ProblemBuilder(const v1::Job& job) : job_(job) {
    const Rational factor = job.has_error_factor() ? decimal_of(job.error_factor()) : 1;
    if (factor < 0) throw InputError(place_of(job.error_factor()), "the factor on the error bounds cannot be negative");
    for (int e = 0; e < experiment_count(job); ++e) {
      Run& run = runs_.emplace_back(make_run(job, e));
      const auto& all = series_of(job, e);
      for (int s = 0; s < all.size(); ++s) {
        if (timed_.size() + all[s].measurements_size() > limits::kMeasurements)
          throw InputError({job.file()}, fmt::format("a job may have at most {} measurements", limits::kMeasurements));
        run.outputs.push_back(run.model->evaluate(all[s].output()));
        add_series(all[s], factor, {e, s, 0});
      }
    }
    if (job.parameters().empty()) throw InputError({job.file()}, "the job has no [parameters] to estimate");
    if (timed_.empty()) throw InputError({job.file()}, "the job has no measurements: it needs [data] and [errors]");
  }

  const Run& run(int experiment) const { return runs_[experiment]; }

  void predict(int experiment, const v1::Text& output, int column, const std::vector<Rational>& times) {
    Run& run = runs_[experiment];
    const auto index = static_cast<int>(run.outputs.size());
    run.outputs.push_back(run.model->evaluate(output));
    run.end = std::max(run.end, times.back());
    const Observation free{index, {-kInfinity, kInfinity}, {kInfinity, -kInfinity}};
    for (int row = 0; row < std::ssize(times); ++row) timed_.push_back({times[row], free, {-1, column, row}});
    predicted_ = experiment;
  }

  Problem finish() && {
    const std::int64_t measurements =
        std::ranges::count_if(timed_, [](const Timed& m) { return m.source.experiment >= 0; });
    Problem problem;
    problem.warnings = warnings_about(job_);
    problem.goals = goals_of(job_.search(), job_.parameters_size());
    const auto outliers = static_cast<int>(std::min(job_.search().outliers(), measurements));
    // A cell keeps its models only while more observations are undecided than may be broken.
    if (predicted_ >= 0) timed_.insert(timed_.end(), outliers, Timed(timed_.back()));

    std::vector<int> first_output{0};
    for (const Run& run : runs_) first_output.push_back(first_output.back() + static_cast<int>(run.outputs.size()));
    for (Timed& m : timed_)
      m.observation.output += first_output[m.source.experiment < 0 ? predicted_ : m.source.experiment];
    const Run all = side_by_side(std::move(runs_));
    Compiled compiled = compile(*all.model, all.outputs);
    // The order of a table's rows must not change the result.
    std::ranges::stable_sort(timed_, {}, [](const Timed& m) {
      return std::tie(m.time, m.observation.output, m.observation.outer.lo, m.observation.outer.hi);
    });
    Timeline timeline(compiled, all.model->t0);
    for (const Timed& m : timed_) {
      timeline.observe(m.time, m.observation);
      problem.sources.push_back(m.source);
    }
    problem.system = std::move(compiled.system);
    problem.system.outliers = outliers;
    for (int e = 0; first_output.size() > 2 && e + 1 < std::ssize(first_output); ++e)
      add_alone(all, {first_output[e], first_output[e + 1]}, compiled.inputs, problem.system);
    for (const Parameter& parameter : all.model->parameters) {
      if (std::ranges::find(compiled.inputs, parameter.input) != compiled.inputs.end()) {
        problem.axes.push_back(static_cast<int>(problem.parameters.size()));
        problem.logarithmic.push_back(parameter.logarithmic);
      } else if (parameter.input >= 0) {
        problem.without_effect.push_back(parameter.name);
      }
      problem.parameters.push_back(parameter.name);
      problem.prior.push_back(parameter.prior);
    }
    return problem;
  }

 private:
  /// Adds the experiment that has these of the outputs.
  void add_alone(const Run& all, std::pair<int, int> outputs, const std::vector<int>& inputs, System& system) const {
    std::vector<Expr> roots(all.outputs.begin() + outputs.first, all.outputs.begin() + outputs.second);
    for (int v = 0; v < system.searched; ++v) roots.push_back(all.model->graph.input(inputs[v]));
    Compiled compiled = compile(*all.model, roots);
    Timeline timeline(compiled, all.model->t0);
    for (const Timed& m : timed_) {
      const int output = m.observation.output;
      if (m.source.experiment >= 0 && outputs.first <= output && output < outputs.second)
        timeline.observe(m.time, {output - outputs.first, m.observation.outer, m.observation.inner});
    }
    // Coupled equations are kept whole, so there nothing is gained.
    if (!compiled.system.observations.empty() && compiled.system.rhs.states < system.rhs.states)
      system.experiments.push_back(std::move(compiled.system));
  }

  void add_series(const v1::Series& series, const Rational& factor, Source source) {
    Run& run = runs_.back();
    for (const Reading& reading : read_series(series, factor, true)) {
      if (reading.time < run.model->t0) {
        throw InputError({series.file(), reading.line},
                         fmt::format("the time {} is before t0 = {}, the time of the initial values",
                                     series.measurements(source.index).time(), to_decimal(run.model->t0)));
      }
      run.end = std::max(run.end, reading.time);
      timed_.push_back({reading.time, {source.series, reading.outer, reading.inner}, source});
      ++source.index;
    }
  }

  const v1::Job& job_;
  std::vector<Run> runs_;
  std::vector<Timed> timed_;
  int predicted_ = -1;  ///< the experiment
};

/// 1, 2 or 5 times a power of ten, that cuts the span into 50 to 125 parts.
Rational round_step(const Rational& span) {
  Rational step = 1;
  while (step * 125 > span) step /= 10;
  for (int i = 0; step * 125 < span; ++i) step *= i % 3 == 1 ? Rational(5, 2) : Rational(2);
  return step;
}

}  // namespace

Problem make_problem(const v1::Job& job) {
  const RoundToNearest mode;
  return ProblemBuilder(job).finish();
}

Forecast make_forecast(const v1::PredictRequest& request) {
  const RoundToNearest mode;
  const int experiment = experiment_named(request.job(), request.experiment());
  ProblemBuilder builder(request.job());
  std::vector<v1::Text> outputs(request.outputs().begin(), request.outputs().end());
  for (const v1::Series& series : series_of(request.job(), experiment)) {
    const bool known = std::ranges::count(outputs, series.output().text(), &v1::Text::text) > 0;
    if (request.outputs().empty() && !known) outputs.push_back(series.output());
  }
  if (outputs.empty()) throw InputError({}, "this experiment measures nothing; name what to predict");

  const Run& run = builder.run(experiment);
  const Rational& t0 = run.model->t0;
  v1::Times times = request.times();
  const Rational end = times.has_until() ? decimal_of(times.until()) : run.end;
  const Rational step = end > t0 ? round_step(end - t0) : Rational(1);
  if (!times.has_every()) times.mutable_every()->set_text(to_decimal(step));
  // The last measurement's time need not be a decimal.
  const Rational steps = (end - t0) / step;
  const mpz_class whole = (steps.get_num() + steps.get_den() - 1) / steps.get_den();
  if (!times.has_until()) times.mutable_until()->set_text(to_decimal(t0 + whole * step));
  const std::vector<Rational> grid = grid_of(times, t0, limits::kPredictedValues / outputs.size());

  Forecast forecast;
  for (const v1::Text& output : outputs) {
    builder.predict(experiment, output, static_cast<int>(forecast.columns.size()), grid);
    forecast.columns.push_back(output.text());
  }
  for (const Rational& time : grid) forecast.times.push_back(to_decimal(time));
  forecast.problem = std::move(builder).finish();
  return forecast;
}

}  // namespace pavior
