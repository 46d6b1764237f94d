#include "client/cli/report_calls.h"

#include <chrono>
#include <cmath>

#include "client/report/fit_cloud.h"

namespace pavior {
namespace {

constexpr double kSecondsAfterStop = 0.25;  // whoever limits or cancels a search wants its answer within a second
constexpr double kShareAfterLimit = 0.03;   // of its limit, of which it may overrun a tenth in all
constexpr double kFewestSeconds = 1, kMostSeconds = 5;

/// About the time that the search took.
std::chrono::system_clock::time_point report_deadline(const v1::Summary& summary) {
  double seconds = std::clamp(summary.seconds(), kFewestSeconds, kMostSeconds);
  if (summary.status() == v1::Summary::CANCELLED) seconds = kSecondsAfterStop;
  if (summary.status() == v1::Summary::TIME_LIMIT)
    seconds = std::min(seconds, kSecondsAfterStop + kShareAfterLimit * summary.seconds());
  return std::chrono::system_clock::now() + std::chrono::milliseconds(std::lround(1000 * seconds));
}

}  // namespace

void choose_fits(v1::Pavior::Stub& stub, const CommonArguments& common, const v1::Job& job, bool more, Result& result) {
  if (!boxes_hide_the_shape(result.summary)) return result.summary.clear_fits();
  if (!more) return;
  v1::ClassifyRequest request;
  *request.mutable_job() = job;
  if (result.summary.has_likelihood())
    request.mutable_job()->mutable_search()->set_threshold(result.summary.likelihood().threshold());
  *request.mutable_options() = options_of(common);
  request.mutable_options()->set_method(v1::METHOD_AUTO);
  const auto deadline = report_deadline(result.summary);
  spread_fits(result, [&](const std::vector<std::vector<double>>& vectors) {
    request.clear_ends();
    for (const std::vector<double>& vector : vectors) {
      for (const double x : vector) {
        request.add_ends(x);
        request.add_ends(x);
      }
    }
    Call context(common);
    context.set_deadline(deadline);
    v1::ClassifyResponse response;
    std::vector<bool> proved;
    if (!stub.Classify(&context, request, &response).ok()) return proved;
    for (const v1::Verdict& verdict : response.verdicts())
      proved.push_back(verdict.some_fit() && !verdict.some_misfit() && !verdict.some_undecided());
    return proved;
  });
}

v1::ResidualRows residuals_of(v1::Pavior::Stub& stub, const CommonArguments& common, v1::ResidualsRequest request,
                              const v1::Summary& summary) {
  *request.mutable_options() = options_of(common);
  request.mutable_options()->set_method(v1::METHOD_AUTO);
  Call context(common);
  context.set_deadline(report_deadline(summary));
  const auto reader = stub.Residuals(&context, request);
  v1::ResidualRows all;
  for (v1::ResidualRows rows; reader->Read(&rows);) all.MergeFrom(rows);
  return reader->Finish().ok() ? all : v1::ResidualRows();
}

}  // namespace pavior
