// The calls that ask further questions of a job's set.
#include <fmt/core.h>

#include <cmath>

#include "common/input_error.h"
#include "server/analysis/prediction.h"
#include "server/analysis/tightest.h"
#include "server/log/log.h"
#include "server/paving/census.h"
#include "server/search/noise/noise_search.h"
#include "server/service/alarm.h"
#include "server/service/calls/rows.h"
#include "server/service/calls/solve_events.h"
#include "server/service/service.h"

namespace pavior {
namespace {

constexpr int kPredictionPieces = 4096;
constexpr int kMostBoxesWithin = 1000;

/// Boxes around the parts of the set. Ruling out the rest of the prior is the search's job.
std::vector<Box> locate_set(Problem problem, std::optional<Method> method, Engine& engine) {
  problem.goals = {};
  problem.derived.clear();
  problem.goals.hull_tolerance = 0.2;
  problem.goals.max_boxes = 200000;
  const Outcome outcome = solve(problem, method, engine, [](const Progress&) {});
  const Census census = take_census(outcome.tree, searched_prior(problem), engine.pool());
  if (std::ssize(census.largest_parts) < census.parts + census.undecided_parts) return {census.hull};
  std::vector<Box> boxes;
  for (const Census::Part& part : census.largest_parts) boxes.push_back(part.hull);
  return boxes;
}

std::string first_gap(const Forecast& forecast, const Prediction& prediction) {
  if (prediction.values.empty()) return "no parameters fit, so there is nothing to predict";
  const auto gap = std::ranges::find_if(prediction.values, [](Bounds band) { return std::isinf(width(band)); });
  if (gap == prediction.values.end()) return "";
  const std::size_t at = gap - prediction.values.begin(), columns = forecast.columns.size();
  return fmt::format("no bound on {} is proved at t = {:.40}: {}", in_quotes(forecast.columns[at % columns]),
                     forecast.times[at / columns], describe(prediction.cause));
}

}  // namespace

grpc::Status Service::Predict(Context* context, const v1::PredictRequest* request, Table* writer) {
  return compute(*context, "Predict", [&](RunningJob& job) {
    if (request->pieces() < 0 || !(request->seconds() >= 0))
      throw InputError({}, "pieces and seconds cannot be negative");
    Forecast forecast = make_forecast(*request);
    // What is predicted may depend on parameters that the measurements do not.
    Problem measured = make_problem(request->job()), &problem = forecast.problem;
    require_threshold(measured);
    std::vector<Box> within = searched_boxes(request->within(), problem, kMostBoxesWithin);
    const std::optional<Method> method = method_of(request->options());
    Engine engine(engine_options_of(request->options(), job.id()), job.interrupt());
    PredictionBudget budget{request->pieces() > 0 ? request->pieces() : kPredictionPieces};
    if (request->seconds() > 0) budget.deadline = after_seconds(request->seconds());
    Prediction prediction;
    const auto work = [&] {
      if (!measured.likelihood.measurements.empty())
        problem.likelihood.threshold = measured.likelihood.threshold = threshold_of(measured, method, engine);
      for (const Box& part : within.empty() ? locate_set(measured, method, engine) : std::vector<Box>()) {
        Box& box = within.emplace_back(searched_prior(problem));
        for (std::size_t v = 0; v < part.size(); ++v)
          box[std::ranges::find(problem.axes, measured.axes[v]) - problem.axes.begin()] = part[v];
      }
      prediction = predict(forecast, within, method, engine, budget);
    };
    job.run(work, std::min(problem.goals.time_limit.value_or(kInfinity), facilities_.options.max_seconds));
    log(Level::kInfo, job.id(), "predicted",
        {{"title", request->job().title()}, {"integrations", engine.integrations()}});
    return send_bounds(forecast.columns, forecast.times, prediction.values, first_gap(forecast, prediction), *writer);
  });
}

grpc::Status Service::Tightest(Context* context, const v1::TightestRequest* request, v1::TightestResponse* response) {
  return compute(*context, "Tightest", [&](RunningJob& job) {
    const double tolerance = request->tolerance() == 0 ? 0.01 : request->tolerance();
    if (!(tolerance >= 1e-6 && tolerance <= 1)) throw InputError({}, "the tolerance must be between 1e-6 and 1");
    const Problem problem = make_problem(request->job());
    if (!problem.likelihood.measurements.empty())
      throw InputError({}, "tightest scales error bounds, and this job has noise; `pavior fit` finds its best vector");
    Engine engine(engine_options_of(request->options(), job.id()), job.interrupt());
    v1::Job scaled = request->job();
    const auto with_factor = [&](const std::string& factor) {
      scaled.mutable_error_factor()->set_text(factor);
      return make_problem(scaled);
    };
    FactorBracket factor;
    OutlierBracket outliers;
    const auto work = [&] {
      factor = bracket_factor(with_factor, tolerance, engine);
      // It would count a broken constraint as an outlier.
      if (request->job().constraints().empty()) outliers = bracket_outliers(problem, engine);
    };
    job.run(work, std::min(problem.goals.time_limit.value_or(kInfinity), facilities_.options.max_seconds));
    log(Level::kInfo, job.id(), "bracketed",
        {{"title", request->job().title()}, {"integrations", engine.integrations()}});
    response->mutable_job()->set_job_id(job.id());
    response->mutable_job()->set_outliers(problem.system.outliers);
    describe_job(problem, *response->mutable_job());
    response->set_empty_at(factor.empty_at);
    response->set_fits_at(factor.fits_at);
    if (!factor.fits_at.empty()) add_box(response->job(), factor.witness, *response->mutable_witness());
    response->set_tolerance_met(factor.tolerance_met);
    response->set_outliers_needed(outliers.needed);
    response->set_outliers_enough(outliers.enough);
    return true;
  });
}

}  // namespace pavior
