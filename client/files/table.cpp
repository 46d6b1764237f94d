#include "client/files/table.h"

#include <fmt/format.h>

#include <span>

#include "client/files/number_cells.h"
#include "client/files/records.h"
#include "client/files/text_file.h"

namespace pavior {
namespace {

constexpr int kLinesAboveHeader = 1000;

std::string folded(std::string_view name) {
  std::string result(trimmed(name.starts_with('\'') ? name.substr(1) : name));
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c | ' ') : c;
  return result;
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

void check_width(const Record& record, const Header& header, const std::string& file) {
  if (record.open_quote) throw InputError({file, record.line}, "a quote is not closed");
  const std::size_t named = header.record.cells.size();
  std::size_t used = record.cells.size();
  while (used > named && record.cells[used - 1].text.empty()) --used;
  if (used == named || (used < named && header.delimiter != ' ')) return;
  const char* hint = header.delimiter == ' '   ? "; between spaces, write NA for a missing value"
                     : header.delimiter == ',' ? "; with decimal commas, separate the cells by ';'"
                                               : "";
  throw InputError({file, record.line},
                   fmt::format("this row has {} cells, but the header has {}{}", used, named, hint));
}

bool is_repeat(const Record& record, const Header& header) {
  return std::ranges::equal(record.cells, header.record.cells, {}, &Record::Cell::text, &Record::Cell::text);
}

}  // namespace

std::vector<TableRow> read_table(std::string_view text, const std::string& file,
                                 const std::vector<ColumnRequest>& columns, char decimal_mark) {
  const Header header = find_header(text, columns);
  const std::vector<int> places = locate(header, file, columns);
  RecordReader reader(header.rest, header.delimiter, header.record.line);
  Record record;
  reader.next(record);
  NumberCells numbers(decimal_mark, header.delimiter);
  std::vector<TableRow> rows;
  while (reader.next(record)) {
    const bool blank = std::ranges::all_of(record.cells, &std::string::empty, &Record::Cell::text);
    if (record.comment || blank || is_repeat(record, header)) continue;
    check_width(record, header, file);
    record.cells.resize(header.record.cells.size());
    TableRow row{record.line, {}};
    for (std::size_t c = 0; c < columns.size(); ++c) {
      const Record::Cell& cell = record.cells[places[c]];
      row.values.push_back(numbers.read(cell.text, columns[c].name, {file, record.line, cell.column, cell.length}));
    }
    if (std::ranges::all_of(row.values, &std::string::empty)) continue;
    if (row.values[0].empty())
      throw InputError({file, record.line}, "this row has a measurement, but no " + in_quotes(columns[0].name));
    rows.push_back(std::move(row));
  }
  numbers.finish();
  if (rows.empty()) throw InputError({file, header.record.line}, "the table has no rows below its header");
  return rows;
}

}  // namespace pavior
