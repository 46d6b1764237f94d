#include <fmt/core.h>

#include "client/cli/connection.h"
#include "client/cli/progress.h"
#include "client/job/job_file.h"
#include "client/job/toml_source.h"
#include "client/report/summary_text.h"
#include "client/tables/records.h"

namespace pavior {
namespace {

v1::Times times_of(const TableArguments& arguments) {
  v1::Times times;
  if (!arguments.until.empty()) *times.mutable_until() = make_text(arguments.until, {"--until"});
  if (!arguments.every.empty()) *times.mutable_every() = make_text(arguments.every, {"--every"});
  return times;
}

google::protobuf::RepeatedPtrField<v1::Text> outputs_of(const TableArguments& arguments) {
  google::protobuf::RepeatedPtrField<v1::Text> outputs;
  for (const std::string& output : arguments.outputs) *outputs.Add() = make_text(output, {"--output"});
  return outputs;
}

/// These commands have no summary to carry the warnings about the job's files.
JobFile read_job_and_warn(const CommonArguments& common, bool with_data) {
  JobFile file = read_job(common.job, with_data);
  fmt::print(stderr, "{}", warnings_text(file.job.warnings()));
  return file;
}

struct RowFormat {
  std::string time_column;
  std::function<std::string(const std::string&)> header;  ///< a column's cells, each after a comma
  std::function<std::string(double, int index)> cell;
};

RowFormat bounds_format() {
  return {"t", [](const std::string& name) { return "," + csv_cell(name + "_lo") + "," + csv_cell(name + "_hi"); },
          [](double end, int index) { return directed_decimal(end, 17, index % 2 == 1); }};
}

int print_table(grpc::ClientReader<v1::Rows>& reader, const grpc::ClientContext& context, const CommonArguments& common,
                const RowFormat& format, Stopwatch stopwatch) {
  std::string breakdown;
  for (v1::Rows rows; reader.Read(&rows);) {
    stopwatch.stop();
    std::string text = rows.columns().empty() ? "" : csv_cell(format.time_column);
    for (const std::string& column : rows.columns()) text += format.header(column);
    if (!text.empty()) text += '\n';
    const int per_row = rows.values_size() / std::max(rows.times_size(), 1);
    for (int row = 0; row < rows.times_size(); ++row) {
      text += rows.times(row);
      for (int i = 0; i < per_row; ++i) text += "," + format.cell(rows.values(row * per_row + i), i);
      text += '\n';
    }
    fmt::print("{}", text);
    breakdown = rows.breakdown();
  }
  stopwatch.stop();
  check_call(reader.Finish(), context, common);
  if (breakdown.empty()) return kDone;
  fmt::print(stderr, "pavior: {}\n", printable(breakdown));
  return kShortOfGoal;
}

}  // namespace

int enclose_command(const CommonArguments& common, const TableArguments& arguments, const Hosting& hosting) {
  v1::EncloseRequest request;
  *request.mutable_job() = read_job_and_warn(common, false).job;
  *request.mutable_times() = times_of(arguments);
  *request.mutable_options() = options_of(common);
  *request.mutable_outputs() = outputs_of(arguments);
  request.set_pieces(arguments.pieces);
  request.set_experiment(arguments.experiment);
  if (arguments.time_limit) request.mutable_job()->mutable_search()->set_time_limit(*arguments.time_limit);
  const auto stub = connect(common, hosting);
  Call context(common);
  return print_table(*stub->Enclose(&context, request), context, common, bounds_format(),
                     {"enclosing", request.job().search().time_limit(), arguments.progress});
}

int predict_command(const CommonArguments& common, const SolveArguments& overrides, const TableArguments& arguments,
                    const Hosting& hosting) {
  v1::PredictRequest request;
  *request.mutable_job() = read_job_and_warn(common, true).job;
  apply_overrides(overrides, *request.mutable_job());
  *request.mutable_times() = times_of(arguments);
  *request.mutable_options() = options_of(common);
  *request.mutable_outputs() = outputs_of(arguments);
  request.set_pieces(arguments.pieces);
  request.set_experiment(arguments.experiment);
  const auto stub = connect(common, hosting);
  Call context(common);
  return print_table(*stub->Predict(&context, request), context, common, bounds_format(),
                     {"predicting", request.job().search().time_limit(), arguments.progress});
}

int simulate_command(const CommonArguments& common, const TableArguments& arguments, const Hosting& hosting) {
  const JobFile file = read_job_and_warn(common, false);
  v1::SimulateRequest request;
  *request.mutable_job() = file.job;
  *request.mutable_times() = times_of(arguments);
  *request.mutable_at() = vector_of(arguments.at);
  *request.mutable_outputs() = outputs_of(arguments);
  request.set_experiment(arguments.experiment);
  const ColumnNames& names = file.columns.at(file.columns.contains(arguments.experiment) ? arguments.experiment : "");
  // The columns bear the names under which the job reads them.
  const RowFormat format{names.time,
                         [&](const std::string& name) {
                           return "," + csv_cell(arguments.outputs.empty() && names.of_output.contains(name)
                                                     ? names.of_output.at(name)
                                                     : name);
                         },
                         [](double value, int) { return fmt::format("{:.10g}", value); }};
  if (arguments.time_limit) request.mutable_job()->mutable_search()->set_time_limit(*arguments.time_limit);
  const auto stub = connect(common, hosting);
  Call context(common);
  return print_table(*stub->Simulate(&context, request), context, common, format,
                     {"simulating", request.job().search().time_limit(), arguments.progress});
}

}  // namespace pavior
