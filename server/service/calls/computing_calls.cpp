// The calls that compute while their caller waits.
#include <fmt/format.h>

#include <utility>

#include "common/input_error.h"
#include "server/analysis/classification.h"
#include "server/analysis/enclosure.h"
#include "server/analysis/simulated_verdicts.h"
#include "server/analysis/simulation.h"
#include "server/log/log.h"
#include "server/model/request/tabulation.h"
#include "server/search/noise/noise_search.h"
#include "server/service/calls/rows.h"
#include "server/service/calls/solve_events.h"
#include "server/service/service.h"

namespace pavior {
namespace {

constexpr int kDefaultPieces = 1024;
constexpr double kDefaultFitTolerance = 1e-3;

bool solve_job(Facilities& facilities, RunningJob& job, const v1::SolveRequest& request, const SendEvent& send,
               std::optional<double> fit_tolerance = std::nullopt) {
  if (!v1::Encoding_IsValid(request.encoding())) throw InputError({}, "unknown encoding");
  if (!(request.snapshots() >= 0)) throw InputError({}, "the time between snapshots cannot be negative");
  SearchRun search(facilities, job.id(), request.job(), request.options(), job.interrupt(), 0, fit_tolerance);
  search.log_acceptance(request.job().title(), job.caller());
  v1::SolveEvent event;
  *event.mutable_accepted() = search.accepted();
  if (!send(event)) return false;

  std::mutex mutex;
  v1::Progress latest;
  latest.set_gap(1);
  latest.set_outer_share(1);
  v1::SolveEvent unsent;
  double next_snapshot = 0;
  const auto on_round = [&](const v1::Progress& progress, const Progress& round) {
    const bool due = request.snapshots() > 0 && progress.seconds() >= next_snapshot;
    v1::SolveEvent fresh;
    if (due) *fresh.mutable_snapshot() = snapshot_message(search.accepted(), round.snapshot(), progress.seconds());
    // Snapshots take at most a tenth of the time.
    if (due)
      next_snapshot = search.seconds() + std::max(request.snapshots(), 9 * (search.seconds() - progress.seconds()));
    const std::lock_guard lock(mutex);
    latest = progress;
    if (due) unsent = std::move(fresh);
  };
  Outcome outcome;
  job.run([&] { outcome = search.search(on_round); }, search.time_limit() - search.seconds(),
          [&] {
            std::unique_lock lock(mutex);
            *event.mutable_progress() = latest;
            const v1::SolveEvent snapshot = std::exchange(unsent, {});
            lock.unlock();
            if (snapshot.has_snapshot()) send(snapshot);
            event.mutable_progress()->set_seconds(search.seconds());
            send(event);
          });
  if (!fit_tolerance && !send_paving(search.accepted(), outcome.tree, request.encoding(), 0, send)) return false;
  *event.mutable_summary() = search.finish(outcome, job.timed_out());
  return send(event);
}

/// For a call that builds no `Problem`.
double time_limit_of(const v1::Job& job, const ServerOptions& options) {
  return job.search().time_limit() > 0 ? std::min(job.search().time_limit(), options.max_seconds) : options.max_seconds;
}

std::string breakdown(Ending ending, double reached) {
  return ending == Ending::kComplete ? "" : fmt::format("stopped at t = {:.6g}: {}", reached, describe(ending));
}

}  // namespace

grpc::Status Service::Solve(Context* context, const v1::SolveRequest* request, Events* writer) {
  return compute(*context, "Solve", [&](RunningJob& job) {
    return solve_job(facilities_, job, *request, [&](const v1::SolveEvent& event) { return writer->Write(event); });
  });
}

grpc::Status Service::Fit(Context* context, const v1::FitRequest* request, Events* writer) {
  return compute(*context, "Fit", [&](RunningJob& job) {
    const double tolerance = request->tolerance() == 0 ? kDefaultFitTolerance : request->tolerance();
    if (!(tolerance >= 1e-9 && tolerance <= 1)) throw InputError({}, "the tolerance must be between 1e-9 and 1");
    if (request->job().has_error_factor())
      throw InputError({}, "a factor on the error bounds changes no best fit; leave it out");
    v1::SolveRequest solve;
    *solve.mutable_job() = request->job();
    *solve.mutable_options() = request->options();
    return solve_job(
        facilities_, job, solve, [&](const v1::SolveEvent& event) { return writer->Write(event); }, tolerance);
  });
}

grpc::Status Service::Enclose(Context* context, const v1::EncloseRequest* request, Table* writer) {
  return compute(*context, "Enclose", [&](RunningJob& job) {
    if (request->pieces() < 0) throw InputError({}, "pieces must be at least 1");
    const int pieces = request->pieces() > 0 ? request->pieces() : kDefaultPieces;
    const Tabulation table = make_enclosure(*request);
    const std::optional<Method> method = method_of(request->options());
    Engine engine(engine_options_of(request->options(), job.id()), job.interrupt());
    Enclosure result;
    job.run([&] { result = enclose(table.system, method, pieces, engine); },
            time_limit_of(request->job(), facilities_.options));
    log(Level::kInfo, job.id(), "enclosed",
        {{"title", request->job().title()},
         {"pieces", std::int64_t{result.pieces}},
         {"integrations", engine.integrations()}});
    return send_bounds(table.columns, table.times, result.values, breakdown(result.ending, result.reached), *writer);
  });
}

grpc::Status Service::Classify(Context* context, const v1::ClassifyRequest* request, v1::ClassifyResponse* response) {
  return compute(*context, "Classify", [&](RunningJob& job) {
    // The boxes are taken as they are, on any scale. Without boxes it only checks the job.
    v1::Job linear = request->job();
    for (v1::Quantity& parameter : *linear.mutable_parameters()) {
      if (!request->ends().empty()) parameter.set_logarithmic(false);
    }
    Problem problem = make_problem(linear);
    const bool needs_threshold = !request->ends().empty() && !problem.likelihood.measurements.empty();
    if (needs_threshold) require_threshold(problem);
    const std::vector<Box> boxes = searched_boxes(request->ends(), problem, 100000);
    if (request->integrations() < 0 || std::ssize(boxes) * request->integrations() > 1000000)
      throw InputError({}, "a call may classify with 0 to 1000000 integrations in all");
    const std::optional<Method> method = method_of(request->options());
    Engine engine(engine_options_of(request->options(), job.id()), job.interrupt());
    std::vector<Classification> results;
    job.run(
        [&] {
          if (needs_threshold)
            problem.likelihood.threshold = threshold_of(make_problem(request->job()), method, engine);
          results = request->simulate()
                        ? classify_by_simulation(problem, boxes, engine)
                        : classify(*criterion_of(problem), boxes, method, request->integrations(), engine);
        },
        std::min(problem.goals.time_limit.value_or(kInfinity), facilities_.options.max_seconds));
    log(Level::kInfo, job.id(), "classified", {{"title", request->job().title()}, {"boxes", std::ssize(boxes)}});
    response->mutable_job()->set_job_id(job.id());
    describe_job(problem, *response->mutable_job());
    response->set_simulated(request->simulate());
    for (const Classification& result : results) {
      v1::Verdict& verdict = *response->add_verdicts();
      verdict.set_some_fit(result.some_fit);
      verdict.set_some_misfit(result.some_misfit);
      verdict.set_some_undecided(result.some_undecided);
    }
    return true;
  });
}

grpc::Status Service::Simulate(Context* context, const v1::SimulateRequest* request, Table* writer) {
  return compute(*context, "Simulate", [&](RunningJob& job) {
    const Tabulation table = make_simulation(*request);
    Engine engine(engine_options_of(request->options(), job.id()), job.interrupt());
    Simulation result;
    job.run([&] { result = simulate(table.system, engine); }, time_limit_of(request->job(), facilities_.options));
    log(Level::kInfo, job.id(), "simulated", {{"title", request->job().title()}, {"rows", std::ssize(table.times)}});
    const std::size_t shown = table.columns.size(), all = table.system.outputs.results.size();
    std::vector<double> values;
    for (std::size_t i = 0; i < result.values.size(); ++i) {
      if (i % all >= all - shown) values.push_back(result.values[i]);
    }
    return send_rows(table.columns, table.times, values, shown, breakdown(result.ending, result.reached), *writer);
  });
}

}  // namespace pavior
