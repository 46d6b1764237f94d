#include "client/job/starter_job.h"

#include <fmt/core.h>

#include <cmath>

#include "client/job/table_survey.h"
#include "client/results/result_files.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr std::size_t kMostOthers = 20;

constexpr const char* kTemplate = R"toml(title = {title}

# Replace this with your model: one equation a line, x' for a derivative. Here y relaxes to a level.
equations = """
y' = k*(level - y)
"""
t0 = {t0}   # the time of [initial]

[parameters]   # a range for each unknown, wide enough to be sure
k = {{ range = [{slow:.1g}, {fast:.1g}], scale = "log" }}
level = [{lo:.6g}, {hi:.6g}]
y0 = [{lo:.6g}, {hi:.6g}]

[constants]    # known values, such as V = 2.5, or V = [2.4, 2.6] if uncertain

[initial]      # a number, a range, or an expression in quotes
y = "y0"

[data]
file = {file}
time = {time}
{further}
# Each measurement is taken to be within abs + rel*|value| of the truth, without exception.
# This bound is only a tenth of the data's range: replace it with your instrument's.
[errors]
y = {{ column = {column}, abs = {bound:.2g} }}
{others}
[search]
gap = 0.2      # stop when this share of what is left is undecided
outliers = 0   # how many measurements may break their bound
)toml";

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
    text += fmt::format("# y{} = {{ column = {}, abs = ... }}\n", i + 2, toml_string(survey.others[i]));
  if (!survey.doses.empty())
    text += fmt::format("\n# [[doses]]\n# to = \"y\"\n# amount_column = {}\n", toml_string(survey.doses));
  return text;
}

struct Extent {
  std::vector<double> times{0, 1}, values{0, 1};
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
  try {
    extent = read_extent(files, survey);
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
  job.guesses.push_back(fmt::format("The error bound is {:.2g}, a tenth of the data's range.", spread / 10));
  job.text = fmt::format(kTemplate, fmt::arg("title", toml_string(table.stem().string())), fmt::arg("t0", t0),
                         fmt::arg("slow", 0.1 / span), fmt::arg("fast", 30 / span),
                         fmt::arg("lo", std::floor((lo - spread) / unit) * unit),
                         fmt::arg("hi", std::ceil((hi + spread) / unit) * unit),
                         fmt::arg("file", toml_string(std::filesystem::proximate(table, folder).string())),
                         fmt::arg("time", column_value(survey.data.time)), fmt::arg("further", further),
                         fmt::arg("column", column_value(survey.measured)), fmt::arg("bound", spread / 10),
                         fmt::arg("others", further_sections(survey)));
  return job;
}

}  // namespace pavior
