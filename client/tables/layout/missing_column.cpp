#include "client/tables/layout/missing_column.h"

#include <fmt/format.h>

#include "client/tables/layout/column_names.h"
#include "client/tables/number_cells.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr std::size_t kNamesShown = 12;
constexpr int kRowsSearched = 100000;

std::string cure_for_time(const Header& header) {
  std::vector<std::string> times;
  std::ranges::copy_if(header.names, std::back_inserter(times), is_time_name);
  if (times.empty()) return "";
  return fmt::format("; name the time under [data], as in time = {}{}", toml_string(times[0]),
                     times.size() > 1 ? ", or give each output its own time under [errors]" : "");
}

/// A long table has a row for each value, and the outputs' names in one of its columns.
std::string cure_for_long_table(const Header& header, const std::string& output, int time) {
  RecordReader reader = header.rows();
  for (Record row; reader.next(row) && row.line < kRowsSearched;) {
    const auto label =
        std::ranges::find(row.cells, lower_case(output), [](const Record::Cell& c) { return lower_case(c.text); });
    if (label == row.cells.end() || row.cells.size() > header.names.size()) continue;
    const auto names = static_cast<int>(label - row.cells.begin());
    int values = -1;
    // The first number to the right of the name, or else the last to its left.
    for (int i = 0; i < std::ssize(row.cells) && values < names; ++i)
      values = i != time && is_numeric(row.cells[i].text) ? i : values;
    for (const char* usual : {"value", "dv", "measurement"})
      values = column_called(header, usual) < 0 ? values : column_called(header, usual);
    if (values < 0) continue;
    return fmt::format(
        "; if each row holds one value, add column = {}, where = {{ {} = {} }} to this output under [errors]",
        toml_string(header.names[values]), toml_key(header.names[names]), toml_string(label->text));
  }
  return "";
}

/// Such as "x1", "x_2" and "x rep 3".
std::string cure_for_replicates(const Header& header, const std::string& output) {
  std::vector<std::string> replicates;
  for (const std::string& name : header.names) {
    const std::string bare = lower_case(split_unit(name).name);
    if (bare.size() <= output.size() || !bare.starts_with(lower_case(output)) || replicates.size() == kNamesShown)
      continue;
    if (is_digit(bare.back()) || bare.find_first_of(" _.-", output.size()) == output.size())
      replicates.push_back(toml_string(name));
  }
  if (replicates.size() < 2) return "";
  return fmt::format("; if these are its replicates, add column = [{}] to this output under [errors]",
                     fmt::join(replicates, ", "));
}

}  // namespace

void refuse_missing_column(const Header& header, const std::string& file, const ColumnRequest& column,
                           std::optional<int> time) {
  if (column.number > 0)
    throw InputError(column.named_at,
                     fmt::format("{} has no column {}, but only {}", file, column.number, header.names.size()));
  std::vector<std::string> shown;
  for (const std::string& name : std::span(header.names).first(std::min(header.names.size(), kNamesShown)))
    shown.push_back(in_quotes(name));
  std::string cure;
  if (std::ranges::all_of(header.names, [](const std::string& name) { return name.empty() || is_numeric(name); }))
    cure = "; in a table without a header, name the columns by their numbers, as in time = 1 and column = 2";
  if (cure.empty() && !time) cure = cure_for_time(header);
  if (cure.empty() && time && column.content == Content::kMeasured)
    cure = cure_for_long_table(header, column.name, *time);
  if (cure.empty() && column.content == Content::kMeasured) cure = cure_for_replicates(header, column.name);
  if (cure.empty()) cure = suggestion(column.name, header.names);
  throw InputError(column.named_at, fmt::format("{} has no column {} among {}{}", file, in_quotes(column.name),
                                                fmt::join(shown, ", "), cure));
}

}  // namespace pavior
