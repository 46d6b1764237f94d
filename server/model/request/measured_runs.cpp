#include "server/model/request/measured_runs.h"

#include <fmt/core.h>

#include "server/model/equations/measurements.h"
#include "server/model/expression/logarithm.h"
#include "server/model/limits.h"
#include "server/model/noise/noise.h"
#include "server/model/request/parameter_functions.h"

namespace pavior {
namespace {

/// A scale factor then enters linearly.
Expr logarithm_of(Model& model, Expr e) {
  return logarithm_by_factors(model.graph, e, [&](int input) {
    return model.inputs[input].range.lo > 0 && std::ranges::count(model.schedules, input, &Schedule::input) == 0;
  });
}

class RunReader {
 public:
  RunReader(const v1::Job& job, const Predictors& predictors)
      : job_(job), predictors_(predictors), factor_(job.has_error_factor() ? decimal_of(job.error_factor()) : 1) {
    if (factor_ < 0)
      throw InputError(place_of(job.error_factor()), "the factor on the error bounds cannot be negative");
  }

  MeasuredRuns read() && {
    for (int e = 0, count = experiment_count(job_); e < count; ++e) add_experiment(e);
    return std::move(all_);
  }

 private:
  Run run_with_outputs(int experiment, const std::map<int, Rational>& fixed) const {
    Run run = predictors_.make_run(experiment, fixed);
    for (const v1::Series& series : series_of(job_, experiment)) {
      const Expr output = run.model->evaluate(series.output());
      try {
        run.outputs.push_back(series.noise().logarithmic() ? logarithm_of(*run.model, output) : output);
      } catch (const GraphError& error) {
        throw InputError(place_of(series.output()), error.what());
      }
    }
    return run;
  }

  void add_experiment(int experiment) {
    Run whole = run_with_outputs(experiment, {});
    // Refuses one that names a predictor, which the runs below may hold as a number.
    if (!predictors_of(job_, experiment).empty()) read_constraints(job_, predictors_, *whole.model);
    const std::size_t first = all_.observations.size();
    for (int s = 0; s < series_of(job_, experiment).size(); ++s) add_series(whole, {experiment, s, 0});
    const std::span<TimedObservation> own = std::span(all_.observations).subspan(first);
    const std::vector<int> settings = own.empty() ? std::vector<int>() : predictors_.used_by_states(*whole.model);
    all_.first_run.push_back(static_cast<int>(all_.runs.size()));

    std::map<std::map<int, Rational>, std::vector<TimedObservation*>> by_setting;
    for (TimedObservation& m : own) {
      std::map<int, Rational> fixed;
      for (const int place : settings) fixed[place] = m.predictors[place];
      by_setting[fixed].push_back(&m);
    }
    if (!settings.empty() && all_.runs.size() + by_setting.size() > limits::kExperiments) {
      throw InputError(place_of(predictors_of(job_, experiment)[0]),
                       fmt::format("the states depend on the predictors, so each combination of their values is an "
                                   "experiment, and a job may have at most {}",
                                   limits::kExperiments));
    }
    if (settings.empty()) all_.runs.push_back(std::move(whole));
    for (const auto& [fixed, observations] : by_setting) {
      if (!settings.empty()) all_.runs.push_back(run_with_outputs(experiment, fixed));
      for (TimedObservation* m : observations) {
        m->run = static_cast<int>(all_.runs.size()) - 1;
        all_.runs.back().end = std::max(all_.runs.back().end, m->time);
      }
    }
  }

  /// The times of a regression are all the same, so that no step is taken between its rows.
  std::vector<Reading> readings_of(const v1::Series& series, const Run& run, int experiment) const {
    if (predictors_of(job_, experiment).empty()) return read_series(series, factor_, !series.has_noise());
    const bool timeless = is_timeless(run);
    v1::Series timed = series;
    for (v1::Measurement& m : *timed.mutable_measurements()) {
      if (timeless) m.set_time("0");
      if (!m.time().empty()) continue;
      throw InputError(
          {series.file(), m.line()},
          R"(the model changes with time, but this row has none; name its column with time = "..." under [data])");
    }
    std::vector<Reading> readings = read_series(timed, factor_, !series.has_noise());
    for (Reading& reading : readings) reading.time = timeless ? run.model->t0 : reading.time;
    return readings;
  }

  void add_series(const Run& run, Source source) {
    const v1::Series& series = series_of(job_, source.experiment)[source.series];
    if (all_.observations.size() + series.measurements_size() > limits::kMeasurements)
      throw InputError({job_.file()}, fmt::format("a job may have at most {} measurements", limits::kMeasurements));
    std::vector<NoisyMeasurement> noisy;
    if (series.has_noise()) noisy = read_noisy_series(series, all_.deviations);
    for (const Reading& reading : readings_of(series, run, source.experiment)) {
      const v1::Measurement& m = series.measurements(source.index);
      if (reading.time < run.model->t0) {
        throw InputError({series.file(), reading.line},
                         fmt::format("the time {} is before t0 = {}, the time of the initial values", m.time(),
                                     to_decimal(run.model->t0)));
      }
      if (!series.has_noise() && !m.sd().empty())
        throw InputError({series.file(), reading.line}, "this value has an sd, but its series has no noise");
      TimedObservation& added = all_.observations.emplace_back(
          TimedObservation{0, reading.time, {source.series, reading.outer, reading.inner}, source});
      added.error_bound = reading.bound;
      added.predictors = predictors_.row(source.experiment, series, m);
      if (series.has_noise()) {
        added.observation = unbounded_observation(source.series);
        added.noise = noisy[source.index];
      }
      ++source.index;
    }
  }

  const v1::Job& job_;
  const Predictors& predictors_;
  Rational factor_;
  MeasuredRuns all_;
};

}  // namespace

MeasuredRuns read_measured_runs(const v1::Job& job, const Predictors& predictors) {
  return RunReader(job, predictors).read();
}

bool is_timeless(const Run& run) {
  const Model& model = *run.model;
  return model.states.empty() && model.schedules.empty() &&
         std::ranges::none_of(model.graph.reachable(run.outputs),
                              [&](Expr e) { return model.graph[e].op == Op::kTime; });
}

}  // namespace pavior
