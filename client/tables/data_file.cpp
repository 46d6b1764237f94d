#include "client/tables/data_file.h"

#include <fmt/core.h>

#include <cmath>

#include "client/tables/text_file.h"
#include "client/tables/workbook.h"

namespace pavior {
namespace {

std::string sheet_of(std::vector<Sheet> sheets, const DataFile& data, const std::string& file,
                     const std::vector<ColumnRequest>& columns) {
  std::string names;
  for (const Sheet& sheet : sheets)
    names += names.size() > 500 ? "" : (names.empty() ? "" : ", ") + in_quotes(sheet.name);
  if (!data.sheet.name.empty()) {
    const auto found = std::ranges::find(sheets, data.sheet.name, &Sheet::name);
    if (found == sheets.end())
      throw InputError(data.sheet.named_at,
                       fmt::format("{} has no sheet {} among {}", file, in_quotes(data.sheet.name), names));
    return found->text;
  }
  const auto others =
      std::stable_partition(sheets.begin(), sheets.end(), [&](const Sheet& s) { return has_columns(s.text, columns); });
  if (others - sheets.begin() > 1) {
    throw InputError(data.file.named_at,
                     fmt::format(R"(the sheets {} and {} both have these columns; set sheet = "..." under [data])",
                                 in_quotes(sheets[0].name), in_quotes(sheets[1].name)));
  }
  return sheets[0].text;
}

/// Days since 1900, in the years 1954 to 2119.
bool is_day_number(const TableRow& row) {
  return !row.dated && std::abs(std::strtod(row.values[0].c_str(), nullptr) - 50000) < 30000;
}

std::vector<TableRow> read_rows(const DataFile& data, const std::string& file,
                                const std::vector<ColumnRequest>& columns) {
  std::string bytes = read_bytes(file, data.file.named_at);
  if (!is_workbook(bytes)) return read_table(decode_text(std::move(bytes), {file}), file, columns, data.table);
  const std::string text = sheet_of(read_workbook(bytes, {file}, data.table.decimal_mark), data, file, columns);
  // A sheet has rows, but no columns of characters.
  try {
    TableFormat format = data.table;
    format.ragged = true;
    std::vector<TableRow> rows = read_table(decode_text(text, {file}), file, columns, format);
    for (TableRow& row : rows) row.time_column = 0;
    return rows;
  } catch (const InputError& error) {
    throw InputError(error.place.file == file ? Place{file, error.place.line} : error.place, error.cause);
  }
}

}  // namespace

DataRows read_data(const DataFile& data, const std::filesystem::path& folder, std::vector<ColumnRequest> columns,
                   Clock& clock, bool sets_start) {
  std::string name = data.file.name;
  if (std::error_code ignored; !std::filesystem::exists(folder / name, ignored)) std::ranges::replace(name, '\\', '/');
  columns.insert(columns.begin(), data.time);
  DataRows result{(folder / name).string(), {}};
  result.rows = read_rows(data, result.file, columns);
  if (!data.times.unit.empty() && std::ranges::all_of(result.rows, is_day_number)) {
    throw InputError({result.file, result.rows[0].line},
                     in_quotes(result.rows[0].values[0]) +
                         " may be a spreadsheet's number for a date; save the column as dates, or remove time_unit");
  }
  if (std::ranges::none_of(result.rows, &TableRow::dated)) return result;
  std::vector<TimeCell> cells;
  for (const TableRow& row : result.rows)
    cells.push_back({row.values[0], {result.file, row.line, row.time_column, static_cast<int>(row.values[0].size())}});
  std::vector<std::string> times = clock.convert(cells, sets_start);
  for (std::size_t i = 0; i < times.size(); ++i) result.rows[i].values[0] = std::move(times[i]);
  return result;
}

}  // namespace pavior
