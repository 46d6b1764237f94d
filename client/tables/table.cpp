#include "client/tables/table.h"

#include <fmt/format.h>

#include <span>

#include "client/tables/moment.h"
#include "client/tables/number_cells.h"
#include "client/tables/records.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr int kLinesAboveHeader = 1000;

std::string folded(std::string_view name) {
  return lower_case(std::string(trimmed(name.starts_with('\'') ? name.substr(1) : name)));
}

/// The cells that bear a name: exactly if there are any, else in another case.
std::vector<int> cells_named(const Record& record, const std::string& name) {
  std::vector<int> exact, loose;
  for (int i = 0; i < std::ssize(record.cells); ++i) {
    if (record.cells[i].text == name) exact.push_back(i);
    if (folded(record.cells[i].text) == folded(name)) loose.push_back(i);
  }
  return exact.empty() ? loose : exact;
}

struct Header {
  Record record;
  char delimiter = ',';
  std::string_view rest;  ///< the text from its line on
  int score = -1;
};

/// The first line, and its delimiter, that names the most of the wanted columns. A comment, or words split at spaces,
/// may only be prose, so a plainer line wins over them.
Header find_header(std::string_view text, const std::vector<ColumnRequest>& columns) {
  Header best;
  const int perfect = 4 * static_cast<int>(columns.size()) + 3;
  for (int line = 1; line <= kLinesAboveHeader && !text.empty() && best.score < perfect; ++line) {
    for (const char delimiter : {',', ';', '\t', '|', ' '}) {
      Record record;
      RecordReader(text.substr(0, 1 << 20), delimiter, line).next(record);
      if (record.cells.size() < 2 || record.open_quote) continue;
      int score = (record.comment ? 0 : 1) + (delimiter == ' ' ? 0 : 2);
      for (const ColumnRequest& column : columns) score += cells_named(record, column.name).empty() ? 0 : 4;
      if (score > best.score || (score == best.score && record.comment && record.line > best.record.line))
        best = {record, delimiter, text, score};
    }
    text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  }
  return best;
}

std::vector<int> locate(const Header& header, const std::string& file, const std::vector<ColumnRequest>& columns) {
  if (header.score < 0) throw InputError({file}, "the table has no header with two or more columns");
  std::vector<std::string> names, shown;
  for (const Record::Cell& cell : header.record.cells) names.push_back(cell.text);
  for (const std::string& name : std::span(names).first(std::min<std::size_t>(names.size(), 12)))
    shown.push_back(in_quotes(name));
  std::vector<int> places;
  for (const ColumnRequest& column : columns) {
    const std::vector<int> found = cells_named(header.record, column.name);
    if (found.size() > 1)
      throw InputError({file, header.record.line}, "two columns are named " + in_quotes(column.name));
    if (found.empty() && column.optional) {
      places.push_back(-1);
      continue;
    }
    // A column in another case stands in only if no other request names it exactly.
    if (found.empty() ||
        (names[found[0]] != column.name && std::ranges::count(columns, names[found[0]], &ColumnRequest::name) > 0)) {
      throw InputError(column.named_at,
                       fmt::format("{} has no column {} among {}{}", file, in_quotes(column.name),
                                   fmt::join(shown, ", "), found.empty() ? suggestion(column.name, names) : ""));
    }
    places.push_back(found[0]);
  }
  return places;
}

void check_width(const Record& record, const Header& header, const std::string& file, bool ragged) {
  if (record.open_quote) throw InputError({file, record.line}, "a quote is not closed");
  const std::size_t named = header.record.cells.size();
  std::size_t used = record.cells.size();
  while (used > named && record.cells[used - 1].text.empty()) --used;
  if (used == named || ragged || (used < named && header.delimiter != ' ')) return;
  const char* hint = header.delimiter == ' '   ? "; between spaces, write NA for a missing value"
                     : header.delimiter == ',' ? "; with decimal commas, separate the cells by ';'"
                                               : "";
  throw InputError({file, record.line},
                   fmt::format("this row has {} cells, but the header has {}{}", used, named, hint));
}

bool is_repeat(const Record& record, const Header& header) {
  return std::ranges::equal(record.cells, header.record.cells, {}, &Record::Cell::text, &Record::Cell::text);
}

bool is_blank(const Record& record) {
  return std::ranges::all_of(record.cells, &std::string::empty, &Record::Cell::text);
}

std::ptrdiff_t count_numbers(const Record& record) {
  return std::ranges::count_if(record.cells, [](const Record::Cell& cell) {
    const bool numeric = cell.text.find_first_not_of("0123456789+-.,eE<> ") == std::string::npos;
    return (numeric && cell.text.find_first_of("0123456789") != std::string::npos) || parse_moment(cell.text);
  });
}

}  // namespace

bool has_columns(std::string_view text, const std::vector<ColumnRequest>& columns) {
  return find_header(text, columns).score >= 4 * std::ssize(columns);
}

TableOutline outline_table(std::string_view text) {
  for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
    RecordReader reader(text.substr(0, 1 << 20), delimiter, 1);
    Record above, record;
    while (reader.next(record) && record.line <= kLinesAboveHeader) {
      if (is_blank(record) || (record.comment && record.cells.size() < above.cells.size())) continue;
      if (!record.comment && count_numbers(record) >= 2 && above.cells.size() >= 2 && count_numbers(above) < 2) {
        TableOutline outline;
        for (const Record::Cell& cell : above.cells) outline.names.push_back(cell.text);
        for (const Record::Cell& cell : record.cells) outline.first_row.push_back(cell.text);
        outline.first_row.resize(outline.names.size());
        return outline;
      }
      if (count_numbers(record) == 0 || record.comment || above.cells.size() < 2) above = record;
    }
  }
  return {};
}

std::vector<TableRow> read_table(std::string_view text, const std::string& file,
                                 const std::vector<ColumnRequest>& columns, const TableFormat& format) {
  std::vector<ColumnRequest> wanted = columns;
  for (const auto& test : format.where) wanted.push_back(test.first);
  const Header header = find_header(text, wanted);
  const std::vector<int> places = locate(header, file, wanted);
  RecordReader reader(header.rest, header.delimiter, header.record.line);
  Record record;
  reader.next(record);
  NumberCells numbers(format.decimal_mark, header.delimiter);
  std::vector<TableRow> rows;
  while (reader.next(record)) {
    if (record.comment || is_blank(record) || is_repeat(record, header)) continue;
    check_width(record, header, file, format.ragged);
    record.cells.resize(header.record.cells.size());
    bool chosen = true;
    for (std::size_t k = 0; k < format.where.size(); ++k) {
      const std::string& cell = record.cells[places[columns.size() + k]].text;
      if (cell.empty())
        throw InputError({file, record.line}, "this row has no " + in_quotes(format.where[k].first.name));
      chosen = chosen && cell == format.where[k].second;
    }
    if (!chosen) continue;
    const Record::Cell absent{};
    const Record::Cell& time = places[0] < 0 ? absent : record.cells[places[0]];
    TableRow row{record.line, {}, parse_moment(time.text).has_value(), time.column};
    for (std::size_t c = 0; c < columns.size(); ++c) {
      const Record::Cell& cell = places[c] < 0 ? absent : record.cells[places[c]];
      const Place place{file, record.line, cell.column, cell.length};
      row.values.push_back(c == 0 && row.dated       ? cell.text
                           : columns[c].may_be_limit ? numbers.read_limit(cell.text, columns[c].name, place)
                                                     : numbers.read(cell.text, columns[c].name, place));
    }
    if (std::ranges::all_of(row.values, &std::string::empty)) continue;
    if (row.values[0].empty() && places[0] >= 0)
      throw InputError({file, record.line}, "this row has a measurement, but no " + in_quotes(columns[0].name));
    rows.push_back(std::move(row));
  }
  numbers.finish();
  if (rows.empty()) {
    const char* cause =
        format.where.empty() ? "the table has no rows below its header" : "no row of the table matches `where`";
    throw InputError({file, header.record.line}, cause);
  }
  return rows;
}

}  // namespace pavior
