#include "client/tables/layout/header.h"

#include <fmt/format.h>

#include "client/tables/layout/column_names.h"
#include "client/tables/layout/missing_column.h"
#include "client/tables/moment.h"
#include "client/tables/number_cells.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr int kLinesAboveHeader = 1000;
constexpr std::size_t kLongestHeader = 1 << 20;

/// How a column's name stands for a wanted one. A later kind is the better match.
enum class Match : std::uint8_t { kNone, kTimeForT, kCaseAndUnit, kUnit, kCase, kSpacing, kExact };

struct Spellings {
  std::string written, tidy, folded, bare, bare_folded;

  explicit Spellings(const std::string& name)
      : written(name),
        tidy(tidy_name(name)),
        folded(lower_case(tidy)),
        bare(split_unit(name).name),
        bare_folded(lower_case(bare)) {}
};

Match match_of(const Spellings& name, const Spellings& wanted, bool is_time) {
  if (name.written == wanted.written) return Match::kExact;
  // A workbook shows the heading 0.05 as 5% if its cell has that format.
  if (name.tidy == wanted.tidy ||
      (name.tidy.ends_with('%') && !wanted.tidy.empty() && number_in(name.tidy, 0) == wanted.tidy))
    return Match::kSpacing;
  if (name.folded == wanted.folded) return Match::kCase;
  if (name.bare_folded == wanted.folded) {
    if (is_time && wanted.folded == "t" && !is_time_name(name.written)) return Match::kNone;
    return name.bare == wanted.tidy ? Match::kUnit : Match::kCaseAndUnit;
  }
  return is_time && wanted.written == "t" && name.bare_folded == "time" ? Match::kTimeForT : Match::kNone;
}

/// The columns that match a request best.
struct Found {
  Match match = Match::kNone;
  std::vector<int> columns;
};

class Matcher {
 public:
  explicit Matcher(std::span<const ColumnRequest> requests) : requests_(requests) {
    for (const ColumnRequest& request : requests) wanted_.emplace_back(request.name);
  }

  std::vector<Found> find(const std::vector<std::string>& header) const {
    std::vector<Found> all(requests_.size());
    for (int i = 0; i < std::ssize(header); ++i) {
      const Spellings name(header[i]);
      for (std::size_t r = 0; r < all.size(); ++r) add(all[r], match(name, i, r), i);
    }
    return all;
  }

 private:
  Match match(const Spellings& name, int index, std::size_t r) const {
    const ColumnRequest& request = requests_[r];
    if (request.number > 0) return request.number == index + 1 ? Match::kExact : Match::kNone;
    const Match match = match_of(name, wanted_[r], r == 0);
    if (match == Match::kNone || match == Match::kExact) return match;
    // A job that may do without a time takes nothing for one but its very name.
    if (r == 0 && request.optional && match != Match::kUnit && match != Match::kSpacing) return Match::kNone;
    // A column stands in for another name only if no request names it exactly.
    return std::ranges::count(requests_, name.written, &ColumnRequest::name) > 0 ? Match::kNone : match;
  }

  static void add(Found& found, Match match, int index) {
    if (match == Match::kNone) return;
    // Of "X" and "x (mg/L)", neither is clearly "x".
    const bool tie = std::min(match, found.match) == Match::kUnit && std::max(match, found.match) == Match::kCase;
    if (match > found.match && !tie) found.columns.clear();
    if (match >= found.match || tie) found.columns.push_back(index);
    found.match = std::max(found.match, match);
  }

  std::span<const ColumnRequest> requests_;
  std::vector<Spellings> wanted_;
};

/// Between spaces, a unit in brackets belongs to the name before it. But "t [A] [B]" has concentrations, not units.
std::vector<std::string> names_of(const Record& record, char delimiter) {
  const bool units = delimiter == ' ' && std::ranges::any_of(record.cells, [](const Record::Cell& cell) {
                       const NameAndUnit parts = split_unit(cell.text);
                       return parts.name.empty() && parts.unit == lower_case(parts.unit) && is_time_unit(parts.unit);
                     });
  std::vector<std::string> names;
  for (const Record::Cell& cell : record.cells) {
    if (units && !names.empty() && cell.text.find_first_of("([") == 0) {
      names.back() += " " + cell.text;
    } else {
      names.push_back(cell.text);
    }
  }
  return names;
}

Header header_at(std::string_view text, const RecordReader& reader, const Record& record, char delimiter) {
  return {record, names_of(record, delimiter), delimiter, text.substr(reader.offset()), reader.line()};
}

std::ptrdiff_t count_numbers(const Record& record) {
  return std::ranges::count_if(record.cells, [](const Record::Cell& cell) {
    return (begins_like_number(cell.text) && is_numeric(cell.text)) || parse_moment(cell.text);
  });
}

std::ptrdiff_t count_names(const std::vector<std::string>& names) {
  return std::ssize(names) - std::ranges::count(names, "");
}

bool has_time_name(const Header& header) { return std::ranges::any_of(header.names, is_time_name); }

/// Whether a line is part of the table that has the names `above`: its units, a comment, or a row with one number.
/// Otherwise those were a title or details of the export.
bool belongs_to(const Header& line, const Header& above) {
  if (count_names(line.names) > count_names(above.names) || count_numbers(above.record) > 0) return false;
  if (line.record.comment && above.record.comment) return false;
  const bool has_unit = std::ranges::any_of(
      line.names, [](const std::string& name) { return is_time_unit(name) || split_unit(name).name.empty(); });
  if (has_unit && line.record.line == above.body_line) return has_time_name(above) || !has_time_name(line);
  return has_time_name(above) && (line.record.comment || count_numbers(line.record) > 0);
}

/// A header of two rows: where the lower has a name, it replaces the upper's.
Header with_next_row(Header header) {
  RecordReader reader = header.rows();
  Record lower;
  if (!reader.next(lower) || lower.open_quote || count_numbers(lower) > 0) return header;
  header.names.resize(std::max(header.names.size(), lower.cells.size()));
  for (std::size_t i = 0; i < lower.cells.size(); ++i) {
    if (!lower.cells[i].text.empty()) header.names[i] = lower.cells[i].text;
  }
  header.body.remove_prefix(reader.offset());
  header.body_line = reader.line();
  return header;
}

/// More columns count most. A comment, or words split at spaces, may only be prose, so a plainer line wins over them.
struct Score {
  int columns = -1;
  bool delimited = false, uncommented = false, exact = false;

  auto operator<=>(const Score&) const = default;
};

Score score_of(const Header& header, const Matcher& matcher, std::span<const ColumnRequest> columns) {
  Score score{0, header.delimiter != ' ', !header.record.comment, true};
  const std::vector<Found> found = matcher.find(header.names);
  for (std::size_t r = 0; r < columns.size(); ++r) {
    if (columns[r].optional) continue;
    score.columns += found[r].columns.empty() ? 0 : 1;
    score.exact = score.exact && found[r].match >= Match::kCase;
  }
  return score;
}

std::string column_text(const Header& header, int index) { return in_quotes(header.names[index]); }

[[noreturn]] void refuse_twins(const Header& header, const std::string& file, const ColumnRequest& column,
                               const std::vector<int>& twins, bool is_time) {
  std::vector<int> numbers = twins;
  for (int& number : numbers) ++number;
  const int first = numbers[0], second = numbers[1];
  const std::string cure = is_time
                               ? fmt::format(
                                     "give each output its own by its number under [errors], as in {{ time = {}, ... "
                                     "}} and {{ time = {}, ... }}, or all of them one with time = {} under [data]",
                                     first, second, first)
                           : column.content == Content::kMeasured
                               ? fmt::format(
                                     "if they are replicates, add column = [{}] to this output under [errors]; else "
                                     "choose one, as in column = {}",
                                     fmt::join(numbers, ", "), first)
                               : fmt::format("choose one by its number, {} or {}", first, second);
  const bool alike = header.names[twins[0]] == header.names[twins[1]];
  throw InputError({file, header.record.line},
                   alike ? fmt::format("two columns are named {}; {}", column_text(header, twins[0]), cure)
                         : fmt::format("two columns, {} and {}, may be {}; {}", column_text(header, twins[0]),
                                       column_text(header, twins[1]), in_quotes(column.name), cure));
}

/// "T" may be a temperature, and a second column of times may belong to the outputs beside it.
void check_time(const Header& header, const std::string& file, std::span<const ColumnRequest> columns,
                std::span<const int> places, Match match, TableFindings& findings) {
  const int time = places[0];
  const Place line{file, header.record.line};
  const auto is_measured_in = [&](int from, int to) {
    for (std::size_t r = 1; r < columns.size(); ++r) {
      if (columns[r].content == Content::kMeasured && from < places[r] && places[r] < to) return true;
    }
    return false;
  };
  for (int i = 0; i < std::ssize(header.names); ++i) {
    if (std::ranges::count(places, i) > 0 || !is_time_name(header.names[i])) continue;
    const NameAndUnit rival = split_unit(header.names[i]), own = split_unit(header.names[time]);
    if (rival.name == "T") continue;
    if (own.name == "T" && match < Match::kSpacing && !is_time_unit(own.unit))
      throw InputError(line, fmt::format(R"(either {} or {} may be the time; name it with time = "..." under [data])",
                                         column_text(header, time), column_text(header, i)));
    if (columns[0].by_default && own.name == "t" && own.unit.empty() && lower_case(rival.name) == "time") {
      findings.warn(
          line,
          fmt::format(
              R"('t' is taken for the time, although there is {} too. Name the time with time = "..." under [data].)",
              column_text(header, i)));
    } else if (first_word(rival.name) == first_word(own.name) && is_measured_in(time, i) &&
               is_measured_in(i, std::ssize(header.names))) {
      findings.warn(
          line,
          fmt::format(
              R"(all outputs take their times from {}, and none from {}. An output names its own with time = "..." under [errors].)",
              column_text(header, time), column_text(header, i)));
    }
  }
}

}  // namespace

Header guess_header(std::string_view text, const TableFormat& format) {
  for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
    RecordReader reader(text.substr(0, kLongestHeader), delimiter, 1);
    Header above;
    for (Record record; reader.next(record) && record.line <= kLinesAboveHeader;) {
      Header header = header_at(text, reader, record, delimiter);
      const std::ptrdiff_t known = count_names(above.names);
      if (count_names(header.names) < 2 || format.skips_line(record.line)) continue;
      const std::ptrdiff_t numbers = count_numbers(record);
      if (numbers >= 2 && known > 0) return above;
      if (numbers >= 2 && !record.comment && !has_time_name(header))
        return {{}, std::vector<std::string>(record.cells.size()), delimiter, text, 1};
      if (known == 0 || !belongs_to(header, above)) above = std::move(header);
    }
  }
  return {};
}

Header find_header(std::string_view text, std::span<const ColumnRequest> columns, const TableFormat& format) {
  const Matcher matcher(columns);
  const Score perfect{static_cast<int>(std::ranges::count(columns, false, &ColumnRequest::optional)), true, true, true};
  const bool named = std::ranges::any_of(columns, [](const ColumnRequest& c) { return !c.optional && c.number == 0; });
  Header best;
  Score high;
  std::string_view rest = text;
  for (int line = 1; named && line <= kLinesAboveHeader && !rest.empty() && high < perfect; ++line) {
    for (const char delimiter : {',', ';', '\t', '|', ' '}) {
      Record record;
      RecordReader reader(rest.substr(0, kLongestHeader), delimiter, line);
      reader.next(record);
      if (record.cells.size() < 2 || record.open_quote || format.skips_line(line)) continue;
      Header header = header_at(rest, reader, record, delimiter);
      const Score score = score_of(header, matcher, columns);
      if (score < high || (score == high && !(record.comment && line > best.record.line))) continue;
      best = std::move(header);
      high = score;
    }
    rest.remove_prefix(std::min(rest.find('\n'), rest.size() - 1) + 1);
  }
  const auto completed = [&](Header header) {
    header.complete = score_of(header, matcher, columns).columns == perfect.columns;
    return header;
  };
  // A word of a name, as in "t,conc x", is no column if commas split the rows.
  const Header guess = high.columns == perfect.columns && high.delimited ? Header() : guess_header(text, format);
  const bool split_wrongly =
      !high.delimited && guess.delimiter != ' ' && guess.record.line == best.record.line && guess.record.line > 0;
  if (high.columns == perfect.columns && !split_wrongly) return completed(best);
  if (high.columns > 0 && high.delimited) {
    if (Header both = completed(with_next_row(best)); both.complete) return both;
    if (count_numbers(best.record) == 0) return best;
  }
  return guess.names.empty() || (named && guess.record.line == 0) ? best : completed(guess);
}

int column_called(const Header& header, std::string_view name) {
  const auto found =
      std::ranges::find(header.names, name, [](const std::string& own) { return lower_case(split_unit(own).name); });
  return found == header.names.end() ? -1 : static_cast<int>(found - header.names.begin());
}

std::vector<int> locate_columns(const Header& header, const std::string& file, std::span<const ColumnRequest> columns,
                                const TableFormat& format, TableFindings& findings) {
  if (header.names.empty()) throw InputError({file}, "the table has no header with two or more columns");
  std::vector<Found> found = Matcher(columns).find(header.names);
  std::vector<int> places;
  for (std::size_t r = 0; r < columns.size(); ++r) {
    const ColumnRequest& column = columns[r];
    std::vector<int>& candidates = found[r].columns;
    if (candidates.empty() && format.ragged && column.number > 0) candidates = {column.number - 1};
    if (candidates.empty() && !column.optional)
      refuse_missing_column(header, file, column, places.empty() ? std::nullopt : std::optional(places[0]));
    // Replicates may all bear one name, if they stand side by side.
    const bool side_by_side =
        column.replicate >= 0 && !candidates.empty() && candidates.back() - candidates[0] + 1 == std::ssize(candidates);
    if (candidates.size() > 1 && !side_by_side) refuse_twins(header, file, column, candidates, r == 0);
    places.push_back(candidates.empty() ? -1 : candidates[0] + std::max(column.replicate, 0));
  }
  for (std::size_t r = 0; r < columns.size(); ++r) {
    if (columns[r].replicate <= 0) continue;
    bool taken = places[r] >= std::ssize(header.names) && !format.ragged;
    for (std::size_t other = 0; other < columns.size(); ++other)
      taken = taken || (places[other] == places[r] && columns[other].replicate <= 0);
    if (taken)
      throw InputError(columns[r].named_at, fmt::format("{} has fewer than {} replicates of {} side by side", file,
                                                        columns[r].replicate + 1, in_quotes(columns[r].name)));
  }
  if (places[0] >= 0 && places[0] < std::ssize(header.names))
    check_time(header, file, columns, places, found[0].match, findings);
  return places;
}

}  // namespace pavior
