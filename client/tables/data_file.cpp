#include "client/tables/data_file.h"

#include <fmt/core.h>

#include <cmath>

#include "client/tables/decimal_text.h"
#include "client/tables/layout/column_names.h"
#include "client/tables/moment.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

const Sheet& sheet_of(const std::vector<Sheet>& sheets, const DataFile& data, const std::string& file,
                      const std::vector<ColumnRequest>& columns) {
  if (sheets[0].name.empty()) return sheets[0];
  std::string names;
  for (const Sheet& sheet : sheets)
    names += names.size() > 500 ? "" : (names.empty() ? "" : ", ") + in_quotes(sheet.name);
  if (!data.sheet.name.empty()) {
    const auto found = std::ranges::find(sheets, data.sheet.name, &Sheet::name);
    if (found == sheets.end())
      throw InputError(data.sheet.named_at,
                       fmt::format("{} has no sheet {} among {}", file, in_quotes(data.sheet.name), names));
    return *found;
  }
  const Sheet* chosen = nullptr;
  for (const Sheet& sheet : sheets) {
    if (sheets.size() == 1 || !has_columns(sheet.text, columns, data.table)) continue;
    if (chosen != nullptr) {
      throw InputError(data.file.named_at,
                       fmt::format(R"(the sheets {} and {} both have these columns; set sheet = "..." under [data])",
                                   in_quotes(chosen->name), in_quotes(sheet.name)));
    }
    chosen = &sheet;
  }
  return chosen != nullptr ? *chosen : sheets[0];
}

/// Days since 1900, in the years 1954 to 2119.
bool is_day_number(const TableRow& row) {
  return !row.dated && std::abs(std::strtod(row.values[0].c_str(), nullptr) - 50000) < 30000;
}

/// That of "t (min)", of "minutes", or of a row of units. Empty if there is none.
std::string time_unit_of(const ParsedTable::Column& column) {
  const std::string& word = column.unit.empty() && column.name.size() > 2 ? column.name : column.unit;
  return is_time_unit(word) ? lower_case(word) : "";
}

bool is_same_unit(const std::string& a, const std::string& b) {
  // The units without a fixed length differ in their first letters.
  return microseconds_in(a) == microseconds_in(b) && (microseconds_in(a) > 0 || a[0] == b[0]);
}

}  // namespace

std::string DataFiles::path_of(const DataFile& data) const {
  std::string name = data.file.name;
  if (std::error_code ignored; !std::filesystem::exists(folder_ / name, ignored)) std::ranges::replace(name, '\\', '/');
  return (folder_ / name).string();
}

const std::vector<Sheet>& DataFiles::sheets(const DataFile& data) {
  const std::pair key(path_of(data), data.table.decimal_mark);
  if (const auto known = sheets_.find(key); known != sheets_.end()) return known->second;
  const Place file{key.first};
  std::string bytes = read_bytes(file.file, data.file.named_at);
  if (!is_workbook(bytes)) return sheets_[key] = {{"", decode_text(std::move(bytes), file)}};
  std::vector<Sheet> sheets = read_workbook(bytes, file, key.second);
  for (Sheet& sheet : sheets) sheet.text = decode_text(std::move(sheet.text), file);
  return sheets_[key] = std::move(sheets);
}

DataRows DataFiles::read(const DataFile& data, std::vector<ColumnRequest> columns) {
  columns.insert(columns.begin(), data.time);
  const std::string file = path_of(data);
  const Sheet& sheet = sheet_of(sheets(data), data, file, columns);
  for (const std::string& warning : sheet.warnings) findings.warn({file}, warning);
  TableFormat format = data.table;
  format.counts_midnights = data.times.past_midnight.value_or(false);
  format.ragged = !sheet.name.empty();
  if (!format.ragged) return {read_table(sheet.text, file, columns, format, findings), file, {}};
  // A sheet has rows, but no columns of characters.
  try {
    DataRows table{read_table(sheet.text, file, columns, format, findings), file, {}};
    for (TableRow& row : table.rows) row.time_column = 0;
    return table;
  } catch (const InputError& error) {
    throw InputError(error.place.file == file ? Place{file, error.place.line} : error.place, error.cause);
  }
}

std::vector<TimeCell> dated_cells(const DataRows& table) {
  std::vector<TimeCell> cells;
  if (std::ranges::none_of(table.rows, &TableRow::dated)) return cells;
  for (const TableRow& row : table.rows)
    cells.push_back({row.values[0], {table.file, row.line, row.time_column, static_cast<int>(row.values[0].size())}});
  return cells;
}

void DataFiles::convert_numbers(DataRows& table, const TimeFormat& format) {
  const std::string unit = time_unit_of(table.columns[0]), column = in_quotes(table.columns[0].name);
  const Place place{table.file, table.rows[0].line};
  if (!format.unit.empty() && (unit.empty() || is_same_unit(unit, "d")) &&
      std::ranges::all_of(table.rows, is_day_number))
    throw InputError(place,
                     in_quotes(table.rows[0].values[0]) +
                         " may be a spreadsheet's number for a date; save the column as dates, or remove time_unit");
  if (unit.empty()) return;
  if (format.unit.empty()) {
    table.time_unit = table.columns[0].unit.empty() ? "" : unit;
    if (first_unit_.empty()) std::tie(first_unit_, first_unit_at_) = std::pair(unit, table.file);
    if (!is_same_unit(unit, first_unit_))
      findings.warn({table.file},
                    fmt::format("the times in {} are in {}, and others in {} are in {}, but all are read as they are "
                                "written. To convert them, set the model's time_unit under [data].",
                                column, unit, first_unit_at_, first_unit_));
    return;
  }
  if (is_same_unit(unit, format.unit)) return;
  const std::int64_t from = microseconds_in(unit), to = microseconds_in(format.unit), common = std::gcd(from, to);
  findings.warn({table.file},
                fmt::format(R"(the times in {} are in {}, but time_unit is "{}". {})", column, unit, format.unit,
                            from > 0 ? "They are converted to that unit, which is the model's."
                                     : "They are read as they are written."));
  if (from == 0) return;
  table.converted = true;
  for (TableRow& row : table.rows)
    row.values[0] = decimal_product(row.values[0], std::to_string(from / common)) +
                    (to == common ? "" : fmt::format("/{}", to / common));
}

void DataFiles::convert_times(DataRows& table, const TimeFormat& format, Clock& clock, bool sets_start) {
  table.time_unit = format.unit;
  if (table.rows.empty() || table.columns[0].name.empty()) return;
  const std::vector<TimeCell> cells = dated_cells(table);
  if (cells.empty()) return convert_numbers(table, format);
  std::vector<std::string> times = clock.convert(cells, sets_start);
  for (std::size_t i = 0; i < times.size(); ++i) table.rows[i].values[0] = std::move(times[i]);
  clock.report(findings);
}

}  // namespace pavior
