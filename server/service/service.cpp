#include "server/service/service.h"

#include <spdlog/spdlog.h>

#include "kernels/arithmetic/float_mode.h"
#include "proto/input_error.h"
#include "server/model/tabulation.h"
#include "server/search/classification.h"
#include "server/search/enclosure.h"
#include "server/search/simulation.h"
#include "server/service/solve_events.h"

namespace pavior {
namespace {

constexpr int kDefaultPieces = 1024;
constexpr std::size_t kValuesPerChunk = 2000;  // a row's time may have hundreds of digits

bool solve_job(RunningJob& job, const v1::SolveRequest& request, const SendEvent& send) {
  if (!v1::Encoding_IsValid(request.encoding())) throw InputError({}, "unknown encoding");
  const Problem problem = make_problem(request.job());
  const std::optional<Method> method = RunningJob::method(request.options());
  Engine engine(job.engine_options(request.options()), job.interrupt());
  spdlog::info("job={} accepted title={} parameters={} states={} measurements={} cooperative={}", job.id(),
               in_quotes(request.job().title()), problem.parameters.size(), problem.system.rhs.states,
               problem.system.observations.size(), problem.system.cooperative);
  v1::SolveEvent event;
  event.mutable_accepted()->set_job_id(job.id());
  describe_job(problem, *event.mutable_accepted());
  if (!send(event)) return false;

  std::mutex mutex;
  Progress latest;
  Outcome outcome;
  double seconds = 0;
  const auto search = [&] {
    outcome = solve(problem, method, engine, [&](const Progress& now) {
      spdlog::debug("job={} round gap={:.4f} boxes={} integrations={}", job.id(), now.gap, now.boxes, now.integrations);
      const std::lock_guard lock(mutex);
      latest = now;
    });
    seconds = job.seconds();
  };
  job.run(search, problem.goals.time_limit, [&] {
    v1::Progress& progress = *event.mutable_progress();
    progress.set_seconds(job.seconds());
    {
      const std::lock_guard lock(mutex);
      progress.set_gap(latest.gap);
      progress.set_boxes(latest.boxes);
      progress.set_integrations(latest.integrations);
      progress.set_outer_share(latest.outer_share);
    }
    send(event);
  });
  if (!send_paving(problem, outcome.tree, request.encoding(), send)) return false;

  v1::Summary& summary = *event.mutable_summary();
  summarise(problem, outcome, summary);
  if (outcome.status == Status::kInterrupted && job.timed_out()) summary.set_status(v1::Summary::TIME_LIMIT);
  summary.set_integrations(engine.integrations());
  summary.set_backend(engine.backend());
  summary.set_threads(engine.pool().threads());
  summary.set_seconds(seconds);
  spdlog::info("job={} finished status={} gap={:.4f} boxes={} integrations={} backend={} seconds={:.3f}", job.id(),
               v1::Summary::Status_Name(summary.status()), summary.gap(),
               summary.inner().count() + summary.boundary().count(), summary.integrations(), summary.backend(),
               seconds);
  return send(event);
}

/// `values` holds the same number of values for each of the first times.
bool send_rows(const Tabulation& table, std::span<const double> values, std::size_t per_row,
               const std::string& breakdown, grpc::ServerWriter<v1::Rows>& writer) {
  v1::Rows rows;
  rows.mutable_columns()->Assign(table.columns.begin(), table.columns.end());
  for (std::size_t row = 0; row < values.size() / per_row; ++row) {
    const std::span<const double> cells = values.subspan(row * per_row, per_row);
    rows.add_times(table.times[row]);
    rows.mutable_values()->Add(cells.begin(), cells.end());
    if (static_cast<std::size_t>(rows.values_size()) < kValuesPerChunk) continue;
    if (!writer.Write(rows)) return false;
    rows.Clear();
  }
  rows.set_breakdown(breakdown);
  return writer.Write(rows);
}

std::vector<Box> boxes_of(const v1::ClassifyRequest& request, const Problem& problem) {
  const auto ends = static_cast<int>(2 * problem.prior.size());
  const std::int64_t count = request.ends_size() / ends;
  if (request.ends_size() % ends != 0) throw InputError({}, "a box needs two ends for each parameter");
  if (count > 100000 || request.integrations() < 0 || count * request.integrations() > 1000000) {
    throw InputError({}, "a call may classify at most 100000 boxes, with 0 to 1000000 integrations in all");
  }
  std::vector<Box> boxes(count);
  for (int i = 0; i < count; ++i) {
    for (const int axis : problem.axes) {
      const Bounds side{request.ends(i * ends + 2 * axis), request.ends(i * ends + 2 * axis + 1)},
          prior = problem.prior[axis];
      if (!(prior.lo <= side.lo && side.lo <= side.hi && side.hi <= prior.hi))
        throw InputError({}, fmt::format("box {} is not within the prior", i));
      boxes[i].push_back(side);
    }
  }
  return boxes;
}

std::string breakdown(Ending ending, double reached) {
  return ending == Ending::kComplete ? "" : fmt::format("stopped at t = {:.6g}: {}", reached, describe(ending));
}

}  // namespace

grpc::Status Service::serve(grpc::ServerContext& context, const std::function<bool(RunningJob&)>& body) {
  const RoundToNearest mode;
  RunningJob job(jobs_, context);
  try {
    if (body(job)) return grpc::Status::OK;
    spdlog::info("job={} abandoned by its client", job.id());
    return grpc::Status::CANCELLED;
  } catch (const InputError& error) {
    // Metadata has a small size limit, and a client chooses the file's name.
    Place place = error.place;
    if (place.file.size() > 1000) place.file.clear();
    const std::string message = printable(place.prefix() + error.cause);
    spdlog::info("job={} refused: {}", job.id(), message);
    v1::Fault fault;
    place.to(*fault.mutable_place());
    fault.set_cause(error.cause);
    context.AddTrailingMetadata(kFaultMetadata, fault.SerializeAsString());
    return {grpc::StatusCode::INVALID_ARGUMENT, message};
  } catch (const BackendUnavailable& error) {
    spdlog::info("job={} refused: {}", job.id(), error.what());
    return {grpc::StatusCode::FAILED_PRECONDITION, std::string("the back end cannot be used: ") + error.what()};
  } catch (const std::exception& error) {
    spdlog::error("job={} failed: {}", job.id(), error.what());
    return {grpc::StatusCode::INTERNAL, error.what()};
  }
}

grpc::Status Service::Solve(grpc::ServerContext* context, const v1::SolveRequest* request,
                            grpc::ServerWriter<v1::SolveEvent>* writer) {
  return serve(*context, [&](RunningJob& job) {
    return solve_job(job, *request, [&](const v1::SolveEvent& event) { return writer->Write(event); });
  });
}

grpc::Status Service::Cancel(grpc::ServerContext* /*context*/, const v1::CancelRequest* request,
                             v1::CancelResponse* /*response*/) {
  if (!jobs_.cancel(request->job_id()))
    return {grpc::StatusCode::NOT_FOUND, "no running job has the id " + in_quotes(request->job_id())};
  spdlog::info("job={} cancelled", request->job_id());
  return grpc::Status::OK;
}

grpc::Status Service::Enclose(grpc::ServerContext* context, const v1::EncloseRequest* request,
                              grpc::ServerWriter<v1::Rows>* writer) {
  return serve(*context, [&](RunningJob& job) {
    if (request->pieces() < 0) throw InputError({}, "pieces must be at least 1");
    const Tabulation table = make_enclosure(*request);
    const std::optional<Method> method = RunningJob::method(request->options());
    Engine engine(job.engine_options(request->options()), job.interrupt());
    Enclosure result;
    job.run(
        [&] {
          result = enclose(table.system, method, request->pieces() > 0 ? request->pieces() : kDefaultPieces, engine);
        },
        std::nullopt, [] {});
    spdlog::info("job={} enclosed title={} pieces={} integrations={} seconds={:.3f}", job.id(),
                 in_quotes(request->job().title()), result.pieces, engine.integrations(), job.seconds());
    std::vector<double> ends;
    for (const Bounds range : result.values) ends.insert(ends.end(), {range.lo, range.hi});
    return send_rows(table, ends, 2 * table.columns.size(), breakdown(result.ending, result.reached), *writer);
  });
}

grpc::Status Service::Classify(grpc::ServerContext* context, const v1::ClassifyRequest* request,
                               v1::ClassifyResponse* response) {
  return serve(*context, [&](RunningJob& job) {
    const Problem problem = make_problem(request->job());
    const std::vector<Box> boxes = boxes_of(*request, problem);
    const std::optional<Method> method = RunningJob::method(request->options());
    Engine engine(job.engine_options(request->options()), job.interrupt());
    spdlog::info("job={} classifying title={} boxes={}", job.id(), in_quotes(request->job().title()), boxes.size());
    std::vector<Classification> results;
    job.run([&] { results = classify(problem.system, boxes, method, request->integrations(), engine); },
            problem.goals.time_limit, [] {});
    response->mutable_job()->set_job_id(job.id());
    describe_job(problem, *response->mutable_job());
    for (const Classification& result : results) {
      v1::Verdict& verdict = *response->add_verdicts();
      verdict.set_some_fit(result.some_fit);
      verdict.set_some_misfit(result.some_misfit);
      verdict.set_some_undecided(result.some_undecided);
    }
    return true;
  });
}

grpc::Status Service::Simulate(grpc::ServerContext* context, const v1::SimulateRequest* request,
                               grpc::ServerWriter<v1::Rows>* writer) {
  return serve(*context, [&](RunningJob& job) {
    const Tabulation table = make_simulation(*request);
    Engine engine(job.engine_options(request->options()), job.interrupt());
    spdlog::info("job={} simulating title={} rows={}", job.id(), in_quotes(request->job().title()), table.times.size());
    Simulation result;
    job.run([&] { result = simulate(table.system, engine); }, std::nullopt, [] {});
    return send_rows(table, result.values, table.columns.size(), breakdown(result.ending, result.reached), *writer);
  });
}

}  // namespace pavior
