#include <fmt/core.h>

#include "client/cli/connection.h"
#include "client/job/job_file.h"
#include "client/report/summary_text.h"
#include "client/results/result_files.h"
#include "client/tables/records.h"
#include "common/input_error.h"

namespace pavior {
namespace {

/// A regression has no time, and shows its first predictor there.
std::string time_cell(const v1::Measurement& m) {
  const std::string& time = m.time().empty() && m.predictors_size() > 0 ? m.predictors(0) : m.time();
  return time.find('/') == std::string::npos ? time : fmt::format("{}", rough_value(time));
}

std::string residual_line(const v1::ResidualRows::Row& row) {
  const v1::Citation& c = row.citation();
  const v1::Measurement& m = c.measurement();
  const char* side = m.side() == v1::Measurement::BELOW ? "<" : m.side() == v1::Measurement::ABOVE ? ">" : "";
  return fmt::format("{},{},{},{}{},{},{}\n", csv_cell(c.experiment()), time_cell(m), csv_cell(c.output()), side,
                     m.value(), directed_decimal(row.model().lo(), 17, false),
                     directed_decimal(row.model().hi(), 17, true));
}

}  // namespace

int residuals_command(const CommonArguments& common, const TableArguments& arguments, const Hosting& hosting) {
  v1::ResidualsRequest request;
  *request.mutable_job() = read_job(common.job, true).job;
  fmt::print(stderr, "{}", warnings_text(request.job().warnings()));
  *request.mutable_at() = vector_of(arguments.at);
  *request.mutable_options() = options_of(common);
  const auto stub = connect(common, hosting);
  Call context(common);
  const auto reader = stub->Residuals(&context, request);
  std::string text = "experiment,t,output,measured,model_lo,model_hi\n", breakdown;
  for (v1::ResidualRows rows; reader->Read(&rows); text.clear()) {
    for (const v1::ResidualRows::Row& row : rows.rows()) text += residual_line(row);
    fmt::print("{}", text);
    breakdown = rows.breakdown();
  }
  check_call(reader->Finish(), context, common);
  if (breakdown.empty()) return kDone;
  fmt::print(stderr, "pavior: {}\n", printable(breakdown));
  return kShortOfGoal;
}

}  // namespace pavior
