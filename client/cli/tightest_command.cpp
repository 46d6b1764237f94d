#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "client/cli/connection.h"
#include "client/cli/progress.h"
#include "client/job/job_file.h"
#include "client/report/summary_text.h"
#include "common/input_error.h"

namespace pavior {
namespace {

/// A decimal of few digits that lies within a range.
std::string decimal_within(const v1::Interval& range) {
  const double middle = 0.5 * range.lo() + 0.5 * range.hi();
  for (int digits = 1; digits < 17; ++digits) {
    std::string text = fmt::format("{:.{}g}", middle, digits);
    const double value = std::strtod(text.c_str(), nullptr);
    if (range.lo() < value && value < range.hi()) return text;
  }
  return fmt::format("{}", middle);
}

/// A parameter whose prior is one number keeps that number's digits.
std::vector<std::string> witness_of(const v1::Job& job, const v1::TightestResponse& answer) {
  std::vector<std::string> values;
  for (int i = 0; i < answer.witness_size(); ++i) {
    const v1::Range& prior = job.parameters(i).range();
    values.push_back(prior.lo().text() == prior.hi().text() ? prior.lo().text() : decimal_within(answer.witness(i)));
  }
  return values;
}

std::string as_json(const v1::Job& job, const v1::TightestResponse& answer) {
  using Json = nlohmann::ordered_json;
  const auto number = [](const std::string& text) {
    return text.empty() ? Json() : Json(std::strtod(text.c_str(), nullptr));
  };
  Json vector;
  int i = 0;
  for (const std::string& value : witness_of(job, answer)) vector[job.parameters(i++).name().text()] = number(value);
  const Json enough = answer.outliers_enough() < 0 ? Json() : Json(answer.outliers_enough());
  return Json{{"empty_at", number(answer.empty_at())},
              {"fits_at", number(answer.fits_at())},
              {"vector", vector},
              {"tolerance_met", answer.tolerance_met()},
              {"outliers", answer.job().outliers()},
              {"outliers_needed", answer.outliers_needed()},
              {"outliers_enough", enough}}
             .dump(2) +
         "\n";
}

std::string as_text(const v1::Job& job, const v1::TightestResponse& answer) {
  std::string text = job.title().empty() ? "" : printable(job.title()) + "\n";
  text += fmt::format("With outliers = {}, and every error bound multiplied by\n", answer.job().outliers());
  if (!answer.empty_at().empty()) text += fmt::format("  {} or less, nothing fits\n", printable(answer.empty_at()));
  if (answer.fits_at().empty()) {
    text += "  any factor that was tried, nothing is proved to fit\n";
  } else {
    std::vector<std::string> values = witness_of(job, answer);
    for (int i = 0; i < std::ssize(values); ++i)
      values[i] = printable(job.parameters(i).name().text()) + "=" + values[i];
    text += fmt::format("  {} or more, this fits: {}\n", printable(answer.fits_at()), fmt::join(values, ","));
  }
  if (!answer.tolerance_met()) text += "Between these, neither could be proved.\n";
  text += "With the error bounds as they are, ";
  if (answer.outliers_enough() == 0) return text + "no outlier is needed.\n";
  if (answer.outliers_enough() == answer.outliers_needed())
    return text + fmt::format("the smallest number of outliers that would do is {}.\n", answer.outliers_needed());
  text += fmt::format("at least {} outliers are needed", answer.outliers_needed());
  return text + (answer.outliers_enough() < 0 ? ".\n" : fmt::format(", and {} would do.\n", answer.outliers_enough()));
}

}  // namespace

int tightest_command(const CommonArguments& common, const SolveArguments& arguments, double tolerance,
                     const Hosting& hosting) {
  v1::TightestRequest request;
  *request.mutable_job() = read_job(common.job, true).job;
  apply_overrides(arguments, *request.mutable_job());
  *request.mutable_options() = options_of(common);
  request.set_tolerance(tolerance);
  Call context(common);
  v1::TightestResponse answer;
  const auto stub = connect(common, hosting);
  Stopwatch stopwatch("bracketing", request.job().search().time_limit(), arguments.progress);
  const grpc::Status status = stub->Tightest(&context, request, &answer);
  stopwatch.stop();
  check_call(status, context, common);
  fmt::print(stderr, "{}", warnings_text(answer.job().warnings()));
  fmt::print("{}", arguments.json ? as_json(request.job(), answer) : as_text(request.job(), answer));
  return answer.tolerance_met() ? kDone : kShortOfGoal;
}

}  // namespace pavior
