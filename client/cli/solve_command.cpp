#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

#include "client/cli/connection.h"
#include "client/cli/summary_text.h"
#include "client/files/job_file.h"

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
void cancel(v1::Pavior::Stub& stub, const std::string& job_id) {
  grpc::ClientContext context;
  v1::CancelRequest request;
  request.set_job_id(job_id);
  v1::CancelResponse response;
  stub.Cancel(&context, request, &response);
}

Result call_solve(v1::Pavior::Stub& stub, const v1::SolveRequest& request, const CommonArguments& common) {
  const CatchInterrupt catcher;
  const bool terminal = isatty(STDERR_FILENO) != 0;
  grpc::ClientContext context;
  const auto reader = stub.Solve(&context, request);
  Result result;
  result.outliers = request.job().search().outliers();
  result.method = common.method;
  bool showing = false;
  for (v1::SolveEvent event; reader->Read(&event);) {
    if (event.has_accepted()) result.job = event.accepted();
    if (event.has_tree()) result.tree += event.tree();
    if (event.has_summary()) result.summary = event.summary();
    if (event.has_progress() && terminal) {
      fmt::print(stderr, "\r{}\x1b[K", progress_line(event.progress()));
      showing = true;
    }
    if (interrupted.exchange(false)) cancel(stub, result.job.job_id());
  }
  if (showing) fmt::print(stderr, "\r\x1b[K");
  check_call(reader->Finish(), context, common);
  return result;
}

}  // namespace

int solve_command(const CommonArguments& common, const SolveArguments& arguments, const Hosting& hosting) {
  v1::SolveRequest request;
  *request.mutable_job() = read_job(common.job, true).job;
  override_search(arguments, *request.mutable_job()->mutable_search());
  *request.mutable_options() = options_of(common);
  request.set_encoding(v1::ENCODING_TREE);
  if (!arguments.out.empty()) prepare_folder(arguments.out);

  const Result result = call_solve(*connect(common, hosting), request, common);
  fmt::print("{}", arguments.json ? summary_json(result) : summary_text(request.job().title(), result));
  std::fflush(stdout);
  if (!arguments.out.empty()) write_result(result, arguments.out);
  const v1::Summary::Status status = result.summary.status();
  return status == v1::Summary::CONVERGED || status == v1::Summary::EMPTY ? kDone : kShortOfGoal;
}

}  // namespace pavior
