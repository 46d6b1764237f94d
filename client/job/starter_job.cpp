#include "client/job/starter_job.h"

#include <fmt/core.h>

#include <cmath>

#include "client/results/result_files.h"
#include "client/tables/data_file.h"
#include "client/tables/moment.h"
#include "client/tables/text_file.h"
#include "client/tables/workbook.h"

namespace pavior {
namespace {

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

std::string toml_string(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    const bool special = c == '"' || c == '\\' || static_cast<unsigned char>(c) < ' ' || c == 0x7f;
    result += special ? fmt::format("\\u{:04x}", int{c}) : std::string(1, c);
  }
  return result + '"';
}

std::size_t time_column(const TableOutline& outline) {
  for (std::size_t i = 0; i < outline.names.size(); ++i) {
    const std::string name = lower_case(outline.names[i].substr(0, outline.names[i].find_first_of(" _([.")));
    for (const std::string_view word : {"t", "time", "day", "days", "hour", "hours", "minutes", "seconds", "year"}) {
      if (name == word) return i;
    }
  }
  const auto dated = std::ranges::find_if(outline.first_row, [](auto& cell) { return parse_moment(cell).has_value(); });
  const auto named = std::ranges::find_if_not(outline.names, &std::string::empty);
  return dated != outline.first_row.end() ? dated - outline.first_row.begin()
                                          : (named - outline.names.begin()) % outline.names.size();
}

/// Sets the keys of `data` that it can tell.
TableOutline survey(const std::filesystem::path& table, DataFile& data) {
  const Place place{table.string()};
  std::string bytes = read_bytes(table, {});
  TableOutline outline;
  if (!is_workbook(bytes)) outline = outline_table(decode_text(bytes, place));
  for (const Sheet& sheet : is_workbook(bytes) ? read_workbook(bytes, place, 0) : std::vector<Sheet>()) {
    if (!outline.names.empty()) break;
    outline = outline_table(decode_text(sheet.text, place));
    data.sheet.name = sheet.name;
  }
  if (outline.names.empty()) throw InputError(place, "found no header above rows with a time and a number");
  const std::size_t time = time_column(outline);
  data.file.name = table.string();
  data.time.name = outline.names[time];
  if (const std::optional<Moment> moment = parse_moment(outline.first_row[time]))
    data.times.unit = moment->hours + moment->minutes > 0 || !moment->has_date ? "h" : "d";
  return outline;
}

}  // namespace

std::string starter_job(const std::filesystem::path& table, const std::filesystem::path& folder) {
  DataFile data;
  const TableOutline outline = survey(table, data);
  std::vector<std::string> measured;
  for (std::size_t i = 0; i < outline.names.size(); ++i) {
    const std::string& cell = outline.first_row[i];
    const bool numeric =
        cell.find_first_not_of("0123456789+-.,eE<> ") == std::string::npos || lower_case(cell).starts_with("na");
    if (numeric && !outline.names[i].empty() && outline.names[i] != data.time.name)
      measured.push_back(outline.names[i]);
  }
  if (measured.empty()) throw InputError({table.string()}, "found no column of numbers beside the time");

  std::string further, others;
  if (!data.sheet.name.empty()) further += "sheet = " + toml_string(data.sheet.name) + "\n";
  if (!data.times.unit.empty())
    further +=
        fmt::format("time_unit = \"{}\"   # time 0 is the earliest row, unless you set start\n", data.times.unit);
  for (std::size_t i = 1; i < std::min<std::size_t>(measured.size(), 20); ++i)
    others += fmt::format("# y{} = {{ column = {}, abs = ... }}\n", i + 1, toml_string(measured[i]));
  std::vector<double> times{0, 1}, values{0, 1};
  std::string t0 = "0";
  try {
    Clock clock(data.times);
    const std::vector<TableRow> rows = read_data(data, {}, {{measured[0], {}, true}}, clock, true).rows;
    times.clear();
    values.clear();
    for (const TableRow& row : rows) {
      times.push_back(rough_value(row.values[0]));
      if (!row.values[1].empty())
        values.push_back(rough_value(row.values[1].substr(row.values[1].find_first_not_of("<>"))));
    }
    t0 = fmt::format("{}", std::ranges::min(times));
    if (values.empty()) values = {0, 1};
  } catch (const InputError& error) {
    further += "# To settle: " + printable(error.cause) + "\n";
  }
  const auto [lo, hi] = std::ranges::minmax(values);
  const double spread = hi > lo ? hi - lo : 1, span = std::max(std::ranges::max(times) - std::ranges::min(times), 1e-9);
  const double unit = std::pow(10, std::floor(std::log10(spread)));
  return fmt::format(
      kTemplate, fmt::arg("title", toml_string(table.stem().string())), fmt::arg("t0", t0),
      fmt::arg("slow", 0.1 / span), fmt::arg("fast", 30 / span),
      fmt::arg("lo", std::floor((lo - spread) / unit) * unit), fmt::arg("hi", std::ceil((hi + spread) / unit) * unit),
      fmt::arg("file", toml_string(std::filesystem::proximate(table, folder).string())),
      fmt::arg("time", toml_string(data.time.name)), fmt::arg("further", further),
      fmt::arg("column", toml_string(measured[0])), fmt::arg("bound", spread / 10), fmt::arg("others", others));
}

}  // namespace pavior
