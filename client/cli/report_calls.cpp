#include "client/cli/report_calls.h"

#include <chrono>
#include <cmath>

#include "client/report/fit_cloud.h"

namespace pavior {
namespace {

constexpr double kSecondsAfterStop = 0.25;  // whoever limits or cancels a search wants its answer within a second
constexpr double kShareAfterLimit = 0.03;   // of its limit, of which it may overrun a tenth in all
constexpr double kUsualCalls = 4;

/// The bands take about the effort that the search took.
double effort_of(const v1::Summary& summary) { return std::clamp(summary.seconds(), 0.5, 10.0); }

// The whole command keeps to the job's time limit, within a tenth and a second. Each call compiles the job anew, as the
// search did, and with a huge table that alone may overrun it.
double budget_of(const v1::Job& job, const v1::Summary& summary, double elapsed) {
  const double limit = job.search().time_limit();
  const double wanted = summary.status() == v1::Summary::CANCELLED ? kSecondsAfterStop : 5 + 3 * effort_of(summary);
  if (limit <= 0) return wanted;
  if (elapsed + kUsualCalls * (elapsed - summary.seconds()) >= 1.1 * limit + 1) return 0;
  return std::min(wanted, std::max(limit - summary.seconds(), 0.0) / 2 + kShareAfterLimit * limit + kSecondsAfterStop);
}

}  // namespace

ReportCalls::ReportCalls(v1::Pavior::Stub& stub, const CommonArguments& common, const v1::Job& job,
                         const v1::Summary& summary, double elapsed)
    : stub_(stub), common_(common), job_(job), summary_(summary), budget_(budget_of(job, summary, elapsed)) {}

std::chrono::system_clock::time_point ReportCalls::deadline_of_short_call() const {
  const double seconds = std::min(std::clamp(summary_.seconds(), 1.0, 5.0), budget_);
  return std::chrono::system_clock::now() + std::chrono::milliseconds(std::lround(1000 * seconds));
}

template <class Request>
void ReportCalls::set_options(Request& request) const {
  *request.mutable_options() = options_of(common_);
  request.mutable_options()->set_method(v1::METHOD_AUTO);
}

void ReportCalls::choose_fits(bool more, Result& result) const {
  if (!boxes_hide_the_shape(summary_)) return result.summary.clear_fits();
  if (!more || budget_ == 0) return;
  v1::ClassifyRequest request;
  *request.mutable_job() = job_;
  if (summary_.has_likelihood())
    request.mutable_job()->mutable_search()->set_threshold(summary_.likelihood().threshold());
  set_options(request);
  const auto deadline = deadline_of_short_call();
  spread_fits(result, [&](const std::vector<std::vector<double>>& vectors) {
    request.clear_ends();
    for (const std::vector<double>& vector : vectors) {
      for (const double x : vector) {
        request.add_ends(x);
        request.add_ends(x);
      }
    }
    Call context(common_);
    context.set_deadline(deadline);
    v1::ClassifyResponse response;
    std::vector<bool> proved;
    if (!stub_.Classify(&context, request, &response).ok()) return proved;
    for (const v1::Verdict& verdict : response.verdicts())
      proved.push_back(verdict.some_fit() && !verdict.some_misfit() && !verdict.some_undecided());
    return proved;
  });
}

v1::Rows ReportCalls::bands(const std::string& experiment) const {
  v1::Rows all;
  if (budget_ == 0) {
    all.set_breakdown("the time limit left no time for it");
    return all;
  }
  v1::PredictRequest request;
  *request.mutable_job() = job_;
  set_options(request);
  request.set_experiment(experiment);
  if (summary_.has_likelihood() && std::isfinite(summary_.likelihood().threshold()))
    request.mutable_job()->mutable_search()->set_threshold(summary_.likelihood().threshold());
  request.set_pieces(static_cast<int>(std::clamp<std::int64_t>(summary_.integrations(), 128, 1024)));
  const int experiments = std::max(job_.experiments_size(), 1);
  request.set_seconds(std::min(effort_of(summary_), budget_ / 2) / experiments);
  request.mutable_job()->mutable_search()->set_time_limit(budget_ / experiments);
  const auto add = [&](const auto& box) {
    for (const v1::Interval& side : box) {
      request.add_within(side.lo());
      request.add_within(side.hi());
    }
  };
  if (summary_.part_ranges_size() < summary_.parts() + summary_.undecided_parts()) {
    add(summary_.hull());
  } else {
    for (const v1::Summary::Part& part : summary_.part_ranges()) add(part.hull());
  }
  Call context(common_);
  const auto reader = stub_.Predict(&context, request);
  for (v1::Rows rows; reader->Read(&rows);) all.MergeFrom(rows);
  if (const grpc::Status status = reader->Finish(); !status.ok()) all.set_breakdown(status.error_message());
  return all;
}

v1::ResidualRows ReportCalls::residuals(v1::ResidualsRequest request) const {
  if (budget_ == 0) return {};
  set_options(request);
  Call context(common_);
  context.set_deadline(deadline_of_short_call());
  const auto reader = stub_.Residuals(&context, request);
  v1::ResidualRows all;
  for (v1::ResidualRows rows; reader->Read(&rows);) all.MergeFrom(rows);
  return reader->Finish().ok() ? all : v1::ResidualRows();
}

}  // namespace pavior
