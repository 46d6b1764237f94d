#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "client/cli/connection.h"
#include "client/cli/summary_text.h"
#include "client/files/job_file.h"
#include "proto/input_error.h"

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

void override_search(const SolveArguments& arguments, v1::Search& search) {
  const auto given = [&](const auto& value, const char* key) {
    if (value) search.mutable_places()->erase(key);
    return value.has_value();
  };
  if (arguments.gap || arguments.hull_tolerance || arguments.epsilon) {
    search.clear_gap();
    search.clear_hull_tolerance();
    search.clear_epsilon();
  }
  if (given(arguments.gap, "gap")) search.set_gap(*arguments.gap);
  if (given(arguments.hull_tolerance, "hull_tolerance")) search.set_hull_tolerance(*arguments.hull_tolerance);
  if (given(arguments.epsilon, "epsilon")) search.set_epsilon(*arguments.epsilon);
  if (given(arguments.outliers, "outliers")) search.set_outliers(*arguments.outliers);
  if (given(arguments.time_limit, "time_limit")) search.set_time_limit(*arguments.time_limit);
  if (given(arguments.max_boxes, "max_boxes")) search.set_max_boxes(*arguments.max_boxes);
}

// If this fails the job has ended already, or its own call reports the cause.
void cancel(v1::Pavior::Stub& stub, const CommonArguments& common, const std::string& job_id) {
  Call context(common);
  v1::CancelRequest request;
  request.set_job_id(job_id);
  v1::CancelResponse response;
  stub.Cancel(&context, request, &response);
}

/// Adds a call's events to `result`, with a progress line on a terminal.
grpc::Status read_events(grpc::ClientReader<v1::SolveEvent>& reader, Result& result,
                         const std::function<void()>& on_event) {
  const bool terminal = isatty(STDERR_FILENO) != 0;
  bool showing = false;
  for (v1::SolveEvent event; reader.Read(&event); on_event()) {
    if (event.has_accepted()) result.job = event.accepted();
    if (event.has_tree()) result.tree += event.tree();
    if (event.has_summary()) result.summary = event.summary();
    if (event.has_progress() && terminal) {
      fmt::print(stderr, "\r{}\x1b[K", progress_line(event.progress()));
      showing = true;
    }
  }
  if (showing) fmt::print(stderr, "\r\x1b[K");
  return reader.Finish();
}

int present(const Result& result, const std::string& title, const SolveArguments& arguments) {
  fmt::print("{}", arguments.json ? summary_json(result) : summary_text(title, result));
  std::fflush(stdout);
  if (!arguments.out.empty()) write_result(result, arguments.out);
  const v1::Summary::Status status = result.summary.status();
  return status == v1::Summary::CONVERGED || status == v1::Summary::EMPTY ? kDone : kShortOfGoal;
}

}  // namespace

int solve_command(const CommonArguments& common, const SolveArguments& arguments, const Hosting& hosting) {
  v1::SolveRequest request;
  *request.mutable_job() = read_job(common.job, true).job;
  override_search(arguments, *request.mutable_job()->mutable_search());
  *request.mutable_options() = options_of(common);
  request.set_encoding(v1::ENCODING_TREE);
  if (!arguments.out.empty()) prepare_folder(arguments.out);

  const auto stub = connect(common, hosting);
  Result result;
  {
    const CatchInterrupt catcher;
    Call context(common);
    const auto on_event = [&] {
      if (interrupted.exchange(false)) cancel(*stub, common, result.job.job_id());
    };
    check_call(read_events(*stub->Solve(&context, request), result, on_event), context, common);
  }
  return present(result, request.job().title(), arguments);
}

int submit_command(const CommonArguments& common, const SolveArguments& goals, const JobArguments& job) {
  v1::SubmitRequest request;
  if (job.id.empty()) *request.mutable_job() = read_job(common.job, true).job;
  if (!job.id.empty() && !goals.gap && !goals.hull_tolerance && !goals.epsilon) {
    throw InputError({}, "name the new goal: --gap, --hull-tolerance or --epsilon");
  }
  override_search(goals, *request.mutable_job()->mutable_search());
  *request.mutable_options() = options_of(common);
  request.set_key(job.key);
  request.set_refine(job.id);
  Call context(common);
  v1::JobInfo info;
  check_call(connect(common)->Submit(&context, request, &info), context, common);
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
  Result result;
  for (auto heard = Clock::now(); result.summary.status() == v1::Summary::STATUS_UNSPECIFIED;) {
    request.set_skip(std::ssize(result.tree));
    Call context(common);
    const grpc::Status status = read_events(*stub->Watch(&context, request), result, [&] { heard = Clock::now(); });
    // A server that is shutting down cancels its calls. One that was never there is most likely a wrong address.
    const bool away = status.ok() || status.error_code() == grpc::StatusCode::UNAVAILABLE ||
                      status.error_code() == grpc::StatusCode::CANCELLED;
    const double patience = result.job.job_id().empty() ? std::min(job.retry, 3.0) : job.retry;
    if (!away || Clock::now() - heard > std::chrono::duration<double>(patience)) check_call(status, context, common);
    if (!status.ok()) std::this_thread::sleep_for(std::chrono::milliseconds(200));
  }
  return present(result, "", arguments);
}

}  // namespace pavior
