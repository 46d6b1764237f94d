#include "server/model/request/warnings.h"

#include <fmt/core.h>

#include <set>

#include "common/input_error.h"
#include "pavior/v1/pavior.pb.h"
#include "server/model/equations/model.h"

namespace pavior {
namespace {

// A page of `List` holds up to sixteen jobs beyond its first MiB, and must stay below gRPC's 4 MiB.
constexpr std::size_t kMostWarnings = 30, kLongestWarning = 1000;

/// An error as large as the value itself is nearly always a percentage.
void warn_of_percentage(const std::string& key, const std::string& share, const Place& place, const std::string& cure,
                        std::vector<std::string>& warnings) {
  const double value = std::strtod(share.c_str(), nullptr);
  if (!(value >= 1)) return;
  warnings.push_back(fmt::format("{}{} = {:g} means {:g}% of the value. For {:g}%, write {:g}{}.", place.prefix(), key,
                                 value, 100 * value, value, value / 100, cure));
}

void warn_of_percentages(const v1::Series& series, std::vector<std::string>& warnings) {
  warn_of_percentage("rel", series.rel().text(), place_of(series.rel()), "", warnings);
  if (!series.noise().has_estimated())
    warn_of_percentage("rel_sd", series.noise().rel_sd().text(), place_of(series.noise().rel_sd()), "", warnings);
  const std::size_t before = warnings.size();
  for (const v1::Measurement& m : series.measurements()) {
    if (m.rel().empty() || warnings.size() > before) continue;
    warn_of_percentage("rel", m.rel(), {series.file(), m.line()}, ", or name the column with rel_percent_column",
                       warnings);
  }
}

template <class JobOrExperiment>
void warn_of_series(const JobOrExperiment& run, std::vector<std::string>& warnings) {
  for (const v1::Series& series : run.series()) warn_of_percentages(series, warnings);
  for (const v1::Input& input : run.inputs()) warn_of_percentages(input.values(), warnings);
}

}  // namespace

std::vector<std::string> warnings_about(const v1::Job& job) {
  std::vector<std::string> warnings(job.warnings().begin(), job.warnings().end());
  warn_of_series(job, warnings);
  for (const v1::Experiment& experiment : job.experiments()) warn_of_series(experiment, warnings);
  return warnings;
}

std::vector<std::string> abridged(std::vector<std::string> warnings) {
  std::set<std::string> seen;
  std::erase_if(warnings, [&](const std::string& warning) { return !seen.insert(warning).second; });
  if (const std::size_t count = warnings.size(); count > kMostWarnings) {
    warnings.resize(kMostWarnings - 1);
    warnings.push_back(fmt::format("There are {} more warnings.", count - warnings.size()));
  }
  for (std::string& warning : warnings) {
    std::size_t kept = std::min(warning.size(), kLongestWarning);
    while (kept > 0 && kept < warning.size() && (warning[kept] & 0xc0) == 0x80) --kept;
    warning = printable(warning.substr(0, kept)) + (kept < warning.size() ? "..." : "");
  }
  return warnings;
}

}  // namespace pavior
