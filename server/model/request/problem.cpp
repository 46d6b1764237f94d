#include "server/model/request/problem.h"

#include <fmt/core.h>

#include <utility>

#include "kernels/arithmetic/float_mode.h"
#include "pavior/v1/pavior.pb.h"
#include "server/model/compile/timeline.h"
#include "server/model/limits.h"
#include "server/model/noise/noise.h"
#include "server/model/request/guesses.h"
#include "server/model/request/measured_runs.h"
#include "server/model/request/parameter_functions.h"
#include "server/model/request/predictor_stops.h"
#include "server/model/request/tabulation.h"
#include "server/model/request/warnings.h"

namespace pavior {
namespace {

Goals goals_of(const v1::Search& search, int parameters, bool noise) {
  const auto require = [&](bool holds, const std::string& key, std::string_view range) {
    if (!holds) throw InputError(place_of_key(search, key), fmt::format("{} must be {}", key, range));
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
  goals.by_default = true;
  // With noise it is the ranges that people read, and their set is often too thin for a gap.
  if (parameters <= 3) (noise ? goals.hull_tolerance : goals.gap) = noise ? 0.005 : 0.05;
  if (parameters > 3) goals.hull_tolerance = 0.02;
  return goals;
}

/// The order of a table's rows must not change the result.
bool comes_before(const TimedObservation& a, const TimedObservation& b) {
  const auto key = [](const TimedObservation& m) {
    const NoisyMeasurement noise = m.noise.value_or(NoisyMeasurement{});
    return std::tuple_cat(std::tie(m.time, m.predictors),
                          std::tuple(m.observation.output, m.observation.outer.lo, m.observation.outer.hi,
                                     noise.value.lo, noise.weight.lo));
  };
  return key(a) < key(b);
}

/// Joins the runs into one system.
class ProblemBuilder {
 public:
  ProblemBuilder(const v1::Job& job, const Predictors& predictors, bool parameters_optional)
      : job_(job), predictors_(predictors), measured_(read_measured_runs(job, predictors)) {
    if (job.parameters().empty() && !parameters_optional)
      throw InputError({job.file()}, "the job has no [parameters] to estimate");
    if (timed_.empty()) throw InputError({job.file()}, "the job has no measurements: it needs [data] and [errors]");
    outliers_ = static_cast<int>(std::clamp<std::int64_t>(job.search().outliers(), 0, std::ssize(timed_)));
    for (const int run : measured_.first_run) add_constraints(run);
  }

  const Run& run(int experiment) const { return measured_.runs[measured_.first_run[experiment]]; }

  /// At these times or, with a predictor's name, at these values of it.
  void predict(int experiment, const v1::Text& output, int column, const std::vector<Rational>& grid,
               const std::string& predictor) {
    const int number = measured_.first_run[experiment];
    Run& run = measured_.runs[number];
    const Observation free = unbounded_observation(static_cast<int>(run.outputs.size()));
    run.outputs.push_back(run.model->evaluate(output));
    if (predictor.empty()) run.end = std::max(run.end, grid.back());
    if (!predictor.empty() && !is_timeless(run)) {
      throw InputError(place_of(output),
                       "with a predictor, only a model that does not change with time has a band; "
                       "for each value of it, use an experiment with a constant instead");
    }
    for (int row = 0; row < std::ssize(grid); ++row) {
      timed_.push_back({number,
                        predictor.empty() ? grid[row] : run.model->t0,
                        free,
                        {-1, column, row},
                        predictors_.row_with(predictor, grid[row])});
    }
    predicts_ = true;
  }

  Problem finish() && {
    Problem problem;
    problem.warnings = warnings_about(job_);
    problem.goals =
        goals_of(job_.search(), job_.parameters_size(),
                 std::ranges::any_of(timed_, [](const TimedObservation& m) { return m.noise.has_value(); }));
    problem.guesses = guesses_of(job_, problem.warnings);
    // A cell keeps its models only while more observations are undecided than may be broken.
    if (predicts_) timed_.insert(timed_.end(), outliers_, TimedObservation(timed_.back()));

    std::vector<int> first_output{0};
    for (const Run& run : measured_.runs)
      first_output.push_back(first_output.back() + static_cast<int>(run.outputs.size()));
    for (TimedObservation& m : timed_) m.observation.output += first_output[m.run];
    std::ranges::stable_sort(timed_, comes_before);
    auto [all, derived] = joined_with_derived();

    Compiled compiled = observed(*all.model, all.outputs, -1, 0);
    problem.system = std::move(compiled.system);
    problem.system.outliers = outliers_;
    const std::span<const int> searched = std::span(compiled.inputs).first(problem.system.searched);
    for (int r = 0; first_output.size() > 2 && r + 1 < std::ssize(first_output); ++r)
      add_alone(all, r, {first_output[r], first_output[r + 1]}, searched, problem.system);
    describe_parameters(*all.model, searched, problem);
    describe_observations(problem);
    for (const v1::Quantity& q : job_.derived()) problem.derived.push_back(q.name().text());
    if (!derived.empty()) problem.derived_values = system_of_values(*all.model, derived, searched);
    return problem;
  }

 private:
  // With one copy more than there may be outliers, no vector that breaks a constraint fits.
  void add_constraints(int number) {
    Run& run = measured_.runs[number];
    for (const Inequality& inequality : read_constraints(job_, predictors_, *run.model)) {
      if (timed_.size() + outliers_ >= 2 * limits::kMeasurements)
        throw InputError(place_of(job_.constraints(inequality.constraint)),
                         "too many constraints for so many outliers");
      timed_.insert(timed_.end(), outliers_ + 1,
                    {number,
                     run.model->t0,
                     inequality.observation(static_cast<int>(run.outputs.size())),
                     {0, -1, inequality.constraint},
                     predictors_.row_with("", 0)});
      run.outputs.push_back(inequality.value);
    }
  }

  /// The runs side by side, and the derived values in their model.
  std::pair<Run, std::vector<Expr>> joined_with_derived() {
    Run& last = measured_.runs.back();
    const std::vector<Expr> own = read_derived(job_, predictors_, *last.model);
    for (const Run& run : measured_.runs)
      require_same_derived(job_, *run.model, read_derived(job_, predictors_, *run.model), *last.model, own);
    last.outputs.insert(last.outputs.end(), own.begin(), own.end());
    Run all = side_by_side(std::move(measured_.runs));
    std::vector<Expr> derived(all.outputs.end() - std::ssize(own), all.outputs.end());
    all.outputs.resize(all.outputs.size() - own.size());
    return {std::move(all), std::move(derived)};
  }

  /// The system with the observations of one run, whose outputs begin at `first_output`, or with all for -1.
  Compiled observed(Model& model, std::span<const Expr> roots, int run, int first_output) const {
    Compiled compiled = compile(model, roots);
    Timeline timeline(compiled, model.t0);
    std::vector<const std::vector<Rational>*> rows;
    for (const TimedObservation& m : timed_) {
      if (run >= 0 && (m.run != run || m.source.experiment < 0)) continue;
      timeline.observe(m.time, {m.observation.output - first_output, m.observation.outer, m.observation.inner});
      rows.push_back(&m.predictors);
    }
    schedule_predictors(compiled, predictors_.inputs_of(model), rows);
    return compiled;
  }

  /// Adds the run that has these of the outputs.
  void add_alone(const Run& all, int run, std::pair<int, int> outputs, std::span<const int> searched,
                 System& system) const {
    std::vector<Expr> roots(all.outputs.begin() + outputs.first, all.outputs.begin() + outputs.second);
    for (const int input : searched) roots.push_back(all.model->graph.input(input));
    Compiled compiled = observed(*all.model, roots, run, outputs.first);
    // Coupled equations are kept whole, so there nothing is gained. Noise is judged over all runs together.
    const auto bounded = [](const Observation& o) { return o.outer.lo > -kInfinity || o.outer.hi < kInfinity; };
    if (std::ranges::any_of(compiled.system.observations, bounded) && compiled.system.rhs.states < system.rhs.states)
      system.experiments.push_back(std::move(compiled.system));
  }

  static void describe_parameters(const Model& model, std::span<const int> searched, Problem& problem) {
    for (const Parameter& parameter : model.parameters) {
      if (std::ranges::find(searched, parameter.input) != searched.end()) {
        problem.axes.push_back(static_cast<int>(problem.parameters.size()));
        problem.logarithmic.push_back(parameter.logarithmic);
      } else if (parameter.input >= 0) {
        problem.without_effect.push_back(parameter.name);
      }
      problem.parameters.push_back(parameter.name);
      problem.prior.push_back(parameter.prior);
    }
  }

  void describe_observations(Problem& problem) const {
    Likelihood& likelihood = problem.likelihood;
    for (const TimedObservation& m : timed_) {
      if (m.noise)
        likelihood.measurements.emplace_back(*m.noise).observation = static_cast<int>(problem.sources.size());
      problem.sources.push_back(m.source);
      problem.error_bounds.push_back(m.error_bound);
    }
    likelihood.names = measured_.deviations;
    set_confidence(job_, problem.system.searched, likelihood);
    warn_of_exact_fits(likelihood, problem.system.searched, problem.warnings);
  }

  const v1::Job& job_;
  const Predictors& predictors_;
  MeasuredRuns measured_;
  std::vector<TimedObservation>& timed_ = measured_.observations;
  int outliers_ = 0;
  bool predicts_ = false;
};

/// 1, 2 or 5 times a power of ten, that cuts the span into 50 to 125 parts.
Rational round_step(const Rational& span) {
  Rational step = 1;
  while (step * 125 > span) step /= 10;
  for (int i = 0; step * 125 < span; ++i) step *= i % 3 == 1 ? Rational(5, 2) : Rational(2);
  return step;
}

/// From `start` to `last`, unless the times say otherwise.
std::vector<Rational> predicted_grid(v1::Times times, const Rational& start, const Rational& last, std::size_t most) {
  const Rational end = times.has_until() ? decimal_of(times.until()) : last;
  const Rational step = end > start ? round_step(end - start) : Rational(1);
  if (!times.has_every()) times.mutable_every()->set_text(to_decimal(step));
  // The last measurement's time need not be a decimal.
  const Rational steps = (end - start) / step;
  const mpz_class whole = (steps.get_num() + steps.get_den() - 1) / steps.get_den();
  if (!times.has_until()) times.mutable_until()->set_text(to_decimal(start + whole * step));
  return grid_of(times, start, most);
}

}  // namespace

Problem make_problem(const v1::Job& job, bool parameters_optional) {
  const RoundToNearest mode;
  return ProblemBuilder(job, Predictors(job), parameters_optional).finish();
}

Forecast make_forecast(const v1::PredictRequest& request) {
  const RoundToNearest mode;
  const int experiment = experiment_named(request.job(), request.experiment());
  Predictors predictors(request.job());
  const std::string predictor = predictors.only_one(experiment);
  std::vector<v1::Text> outputs(request.outputs().begin(), request.outputs().end());
  for (const v1::Series& series : series_of(request.job(), experiment)) {
    const bool known = std::ranges::count(outputs, series.output().text(), &v1::Text::text) > 0;
    if (request.outputs().empty() && !known) outputs.push_back(series.output());
  }
  if (outputs.empty()) throw InputError({}, "this experiment measures nothing; name what to predict");

  const std::size_t most = limits::kPredictedValues / outputs.size();
  std::vector<Rational> grid;
  if (!predictor.empty()) {
    const auto [least, largest] = predictors.range(predictor);
    grid = predicted_grid(request.times(), least, largest, most);
    predictors.include(predictor, grid.back());
  }
  ProblemBuilder builder(request.job(), predictors, false);
  const Run& run = builder.run(experiment);
  if (predictor.empty()) grid = predicted_grid(request.times(), run.model->t0, run.end, most);

  Forecast forecast;
  for (const v1::Text& output : outputs) {
    builder.predict(experiment, output, static_cast<int>(forecast.columns.size()), grid, predictor);
    forecast.columns.push_back(output.text());
  }
  for (const Rational& time : grid) forecast.times.push_back(to_decimal(time));
  forecast.problem = std::move(builder).finish();
  return forecast;
}

}  // namespace pavior
