#include "client/job/starter_job.h"

#include <fmt/core.h>

#include <cmath>

#include "client/job/table_survey.h"
#include "client/results/result_files.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr std::size_t kMostOthers = 20;
constexpr std::size_t kFewestForNoise = 5;  // two more than the parameters, to tell a deviation from
constexpr double kRoom = 1000;              // of a prior on a log scale, on each side of what the data suggest

constexpr const char* kTemplate = R"toml(title = {title}

# Replace this with your model: one equation a line, x' for a derivative. Here y relaxes to a level.
equations = """
y' = k*(level - y)
"""
t0 = {t0}   # the time of [initial]

[parameters]   # a range for each unknown, wide enough to be sure; on a log scale, decades cost little
k = {rate}
level = {level}
y0 = {start}

[constants]    # known values, such as V = 2.5, or V = [2.4, 2.6] if uncertain

[initial]      # a number, a range, or an expression in quotes
y = "y0"

[data]
file = {file}
time = {time}
{further}
{errors}{others}
[search]
hull_tolerance = 0.02   # stop when each end of each range is known to this share of its width
)toml";

constexpr const char* kNoise =
    R"toml(# Normal noise, whose size is estimated: the ranges are 95% confidence intervals. Write sd = 0.3 if you know it,
# or abs = 0.3 if no error can be larger than that.
[errors]
y = {{ column = {}, sd = "unknown" }}
)toml";

constexpr const char* kBounds =
    R"toml(# Each measurement is taken to be within abs + rel*|value| of the truth, without exception.
# This bound is only a tenth of the data's range: replace it with your instrument's.
[errors]
y = {{ column = {}, abs = {:.2g} }}
)toml";

/// In whole powers of ten.
std::string log_prior(double lo, double hi) {
  return fmt::format(R"({{ range = [1e{:.0f}, 1e{:.0f}], scale = "log" }})", std::round(std::log10(lo / kRoom)) + 0.0,
                     std::round(std::log10(hi * kRoom)) + 0.0);
}

std::string column_value(const ColumnRequest& column) {
  return column.number > 0 ? std::to_string(column.number) : toml_string(column.name);
}

std::string further_data_keys(const TableSurvey& survey) {
  const DataFile& data = survey.data;
  std::string keys = data.sheet.name.empty() ? "" : "sheet = " + toml_string(data.sheet.name) + "\n";
  if (!data.times.unit.empty())
    keys += fmt::format("time_unit = \"{}\"   # time 0 is the earliest row, unless you set start\n", data.times.unit);
  if (!survey.subject.empty()) keys += fmt::format("# experiment = {}\n", toml_string(survey.subject));
  return keys;
}

std::string further_sections(const TableSurvey& survey) {
  std::string text;
  for (std::size_t i = 0; i < std::min(survey.others.size(), kMostOthers); ++i)
    text += fmt::format("# y{} = {{ column = {}, sd = \"unknown\" }}\n", i + 2, toml_string(survey.others[i]));
  if (!survey.doses.empty())
    text += fmt::format("\n# [[doses]]\n# to = \"y\"\n# amount_column = {}\n", toml_string(survey.doses));
  return text;
}

struct Extent {
  std::vector<double> times{0, 1}, values{0, 1};
  bool has_limits = false;
};

/// Throws `InputError`.
Extent read_extent(DataFiles& files, TableSurvey survey) {
  survey.data.table.measurements = true;
  DataRows table = files.read(survey.data, {survey.measured});
  Clock clock(survey.data.times);
  files.convert_times(table, survey.data.times, clock, true);
  Extent extent{{}, {}};
  for (const TableRow& row : table.rows) {
    extent.times.push_back(rough_value(row.values[0]));
    extent.has_limits = extent.has_limits || row.values[1].find_first_of("<>") == 0;
    if (!row.values[1].empty())
      extent.values.push_back(rough_value(row.values[1].substr(row.values[1].find_first_not_of("<>"))));
  }
  if (extent.values.empty()) extent.values = Extent().values;
  return extent;
}

}  // namespace

StarterJob starter_job(const std::filesystem::path& table, const std::filesystem::path& folder) {
  DataFiles files({});
  const TableSurvey survey = survey_table(files, table);
  StarterJob job{{}, survey.guesses, {}};
  std::string further = further_data_keys(survey);
  Extent extent;
  bool is_read = false;
  try {
    extent = read_extent(files, survey);
    is_read = true;
    job.warnings = files.findings.warnings;
  } catch (const InputError& error) {
    further += "# To settle: " + printable(error.cause) + "\n";
    job.warnings = {std::string(error.what()) + ". The job runs once that is settled; its ranges are not the data's."};
  }
  const auto [first, last] = std::ranges::minmax(extent.times);
  const auto [lo, hi] = std::ranges::minmax(extent.values);
  const double spread = hi > lo ? hi - lo : 1, span = std::max(last - first, 1e-9);
  const double unit = std::pow(10, std::floor(std::log10(spread)));
  // The time of a dated row may be a quotient, which its nearest decimal must not pass.
  const std::string t0 = fmt::format("{}", survey.data.times.unit.empty() ? first : std::floor(first));
  job.guesses.push_back(fmt::format("The model starts at the first row, t0 = {}.", t0));
  const bool noise = !extent.has_limits && (extent.values.size() >= kFewestForNoise || !is_read);
  job.guesses.push_back(noise ? "The errors are normal noise of unknown size."
                              : fmt::format("The error bound is {:.2g}, a tenth of the data's range: {}.", spread / 10,
                                            extent.has_limits ? "limits of detection need bounds"
                                                              : "there are too few values to estimate noise from"));
  // The level may well be zero, and so may a start that is small beside the data's range.
  const std::string level = fmt::format("[{:.6g}, {:.6g}]", std::min(std::floor((lo - 3 * spread) / unit) * unit, 0.0),
                                        std::ceil((hi + 3 * spread) / unit) * unit);
  const std::string start = lo > spread / 10 ? log_prior(lo, hi) : level, column = column_value(survey.measured);
  job.text =
      fmt::format(kTemplate, fmt::arg("title", toml_string(table.stem().string())), fmt::arg("t0", t0),
                  fmt::arg("rate", log_prior(1 / span, 1 / span)), fmt::arg("level", level), fmt::arg("start", start),
                  fmt::arg("file", toml_string(std::filesystem::proximate(table, folder).string())),
                  fmt::arg("time", column_value(survey.data.time)), fmt::arg("further", further),
                  fmt::arg("errors", noise ? fmt::format(kNoise, column) : fmt::format(kBounds, column, spread / 10)),
                  fmt::arg("others", further_sections(survey)));
  return job;
}

}  // namespace pavior
