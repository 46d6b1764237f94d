#include <fmt/core.h>

#include <atomic>
#include <chrono>
#include <cmath>
#include <csignal>
#include <thread>

#include "client/cli/connection.h"
#include "client/cli/progress.h"
#include "client/cli/report_calls.h"
#include "client/job/job_file.h"
#include "client/report/likelihood_text.h"
#include "client/report/report.h"
#include "client/report/summary_text.h"
#include "client/results/inference_json.h"
#include "common/earlier_proofs.h"
#include "common/input_error.h"

namespace pavior {
namespace {

std::atomic<bool> interrupted = false;

/// While it lives, the first Ctrl-C asks for the paving so far. A second one ends the program.
class CatchInterrupt {
 public:
  CatchInterrupt() {
    struct sigaction action {};
    action.sa_handler = [](int) { interrupted = true; };
    action.sa_flags = SA_RESETHAND | SA_RESTART;
    sigaction(SIGINT, &action, &before_);
  }
  ~CatchInterrupt() { sigaction(SIGINT, &before_, nullptr); }

 private:
  struct sigaction before_ {};
};

// If this fails the job has ended already, or its own call reports the cause.
void cancel(v1::Pavior::Stub& stub, const CommonArguments& common, const std::string& job_id) {
  Call context(common);
  v1::CancelRequest request;
  request.set_job_id(job_id);
  v1::CancelResponse response;
  stub.Cancel(&context, request, &response);
}

/// Adds a call's events to `result`, with a progress line on a terminal.
grpc::Status read_events(grpc::ClientReader<v1::SolveEvent>& reader, Result& result, bool always_show,
                         const std::function<void()>& on_event) {
  ProgressLine line(always_show);
  for (v1::SolveEvent event; reader.Read(&event); on_event()) {
    if (event.has_accepted()) result.job = event.accepted();
    if (event.has_tree()) result.tree += event.tree();
    if (event.has_summary()) result.summary = event.summary();
    if (event.has_progress()) line.show(progress_line(event.progress()));
    if (!event.has_snapshot()) continue;
    line.clear();
    fmt::print(stderr, "{}", snapshot_json(result.job, event.snapshot()));
  }
  return reader.Finish();
}

/// Reads a call to its end. The first Ctrl-C cancels its job, which then sends what it has.
Result follow(v1::Pavior::Stub& stub, const CommonArguments& common, const SolveArguments& arguments,
              const std::function<std::unique_ptr<grpc::ClientReader<v1::SolveEvent>>(Call&)>& start) {
  Result result;
  const CatchInterrupt catcher;
  Call context(common);
  const auto on_event = [&] {
    if (arguments.out.empty()) result.tree.clear();  // only the files need the boxes
    if (interrupted.exchange(false)) cancel(stub, common, result.job.job_id());
  };
  check_call(read_events(*start(context), result, arguments.progress, on_event), context, common);
  return result;
}

int exit_status_of(const v1::Summary& summary) {
  return summary.status() == v1::Summary::CONVERGED || summary.status() == v1::Summary::EMPTY ? kDone : kShortOfGoal;
}

int present(v1::Pavior::Stub& stub, const CommonArguments& common, const v1::Job& job, Result& result,
            const SolveArguments& arguments, double elapsed) {
  warn_of_earlier_proof(job, result.summary);  // the server may be an earlier release
  fmt::print("{}", arguments.json ? summary_json(result) : summary_text(job.title(), result));
  if (arguments.statistics) fmt::print(arguments.json ? stderr : stdout, "{}", statistics_text(result.summary));
  std::fflush(stdout);
  const ReportCalls calls(stub, common, job, result.summary, elapsed);
  const bool with_report = !arguments.out.empty() && !arguments.no_report;
  calls.choose_fits(with_report, result);
  if (!arguments.out.empty()) write_result(result, arguments.out);
  if (with_report) {
    const auto bands = [&](const std::string& experiment) { return calls.bands(experiment); };
    const auto residuals = [&](const v1::ResidualsRequest& request) { return calls.residuals(request); };
    write_report(report_html(job, result, bands, residuals), arguments.out);
  }
  return exit_status_of(result.summary);
}

}  // namespace

int solve_command(const CommonArguments& common, const SolveArguments& arguments, const Hosting& hosting) {
  const auto start = std::chrono::steady_clock::now();
  v1::SolveRequest request;
  *request.mutable_job() = read_job(common.job, true).job;
  apply_overrides(arguments, *request.mutable_job());
  *request.mutable_options() = options_of(common);
  request.set_encoding(v1::ENCODING_TREE);
  request.set_snapshots(arguments.snapshots);
  if (!arguments.out.empty()) prepare_folder(arguments.out);

  const auto stub = connect(common, hosting);
  Result result = follow(*stub, common, arguments, [&](Call& context) { return stub->Solve(&context, request); });
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  return present(*stub, common, request.job(), result, arguments, elapsed.count());
}

int fit_command(const CommonArguments& common, const SolveArguments& arguments, double tolerance,
                const Hosting& hosting) {
  v1::FitRequest request;
  *request.mutable_job() = read_job(common.job, true).job;
  apply_overrides(arguments, *request.mutable_job());
  *request.mutable_options() = options_of(common);
  request.set_tolerance(tolerance);
  const auto stub = connect(common, hosting);
  const Result result = follow(*stub, common, arguments, [&](Call& context) { return stub->Fit(&context, request); });
  fmt::print("{}", arguments.json ? fit_json(result) : fit_text(request.job().title(), result));
  return exit_status_of(result.summary);
}

int submit_command(const CommonArguments& common, const SolveArguments& goals, const JobArguments& job) {
  v1::SubmitRequest request;
  if (job.id.empty()) *request.mutable_job() = read_job(common.job, true).job;
  if (!job.id.empty() && !goals.gap && !goals.hull_tolerance && !goals.epsilon) {
    throw InputError({}, "name the new goal: --gap, --hull-tolerance or --epsilon");
  }
  apply_overrides(goals, *request.mutable_job());
  *request.mutable_options() = options_of(common);
  request.set_key(job.key);
  request.set_refine(job.id);
  Call context(common);
  v1::JobInfo info;
  check_call(connect(common)->Submit(&context, request, &info), context, common);
  fmt::print(stderr, "{}", warnings_text(info.job().warnings()));
  fmt::print("{}\n", printable(info.job().job_id()));
  return kDone;
}

int watch_command(const CommonArguments& common, const SolveArguments& arguments, const JobArguments& job) {
  using Clock = std::chrono::steady_clock;
  if (!arguments.out.empty()) prepare_folder(arguments.out);
  const auto stub = connect(common);
  v1::WatchRequest request;
  request.set_job_id(job.id);
  request.set_encoding(v1::ENCODING_TREE);
  request.set_snapshots(arguments.snapshots);
  Result result;
  for (auto heard = Clock::now(); result.summary.status() == v1::Summary::STATUS_UNSPECIFIED;) {
    request.set_skip(std::ssize(result.tree));
    Call context(common);
    const grpc::Status status =
        read_events(*stub->Watch(&context, request), result, arguments.progress, [&] { heard = Clock::now(); });
    // A server that is shutting down cancels its calls. One that was never there is most likely a wrong address.
    const bool away = status.ok() || status.error_code() == grpc::StatusCode::UNAVAILABLE ||
                      status.error_code() == grpc::StatusCode::CANCELLED;
    const double patience = result.job.job_id().empty() ? std::min(job.retry, 3.0) : job.retry;
    if (!away || Clock::now() - heard > std::chrono::duration<double>(patience)) check_call(status, context, common);
    if (!status.ok()) std::this_thread::sleep_for(std::chrono::milliseconds(200));
  }
  v1::GetRequest get;
  get.set_job_id(job.id);
  get.set_with_definition(true);
  v1::JobInfo info;
  Call context(common);
  // If the server has gone since, the paving is still worth having.
  SolveArguments output = arguments;
  output.no_report |= !stub->Get(&context, get, &info).ok();
  return present(*stub, common, info.definition(), result, output, result.summary.seconds());
}

}  // namespace pavior
