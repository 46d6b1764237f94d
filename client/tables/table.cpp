#include "client/tables/table.h"

#include <fmt/format.h>

#include "client/tables/decimal_text.h"
#include "client/tables/layout/column_names.h"
#include "client/tables/layout/date_column.h"
#include "client/tables/layout/hash_rows.h"
#include "client/tables/layout/row_count.h"
#include "client/tables/layout/unnamed_columns.h"
#include "client/tables/moment.h"
#include "client/tables/number_cells.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr std::size_t kColumnsListed = 8;

bool is_blank(const Record& record) {
  return std::ranges::all_of(record.cells, &std::string::empty, &Record::Cell::text);
}

/// In lower case, if the row begins with a word such as "Mean"; else empty.
std::string summary_word(const Record& record) {
  const auto first = std::ranges::find_if_not(record.cells, &std::string::empty, &Record::Cell::text);
  if (first == record.cells.end() || is_digit(first->text[0])) return "";
  std::string word = lower_case(first->text.substr(0, 30));
  std::erase_if(word, [](char c) { return c == ':' || c == '.' || c == ' '; });
  return is_among(word, {"total", "totals", "grandtotal", "sum", "mean", "average", "avg", "median", "sd", "stdev",
                         "stddev", "sem"})
             ? word
             : "";
}

bool has_date_column(const TableFormat& format) {
  return format.date && (!format.date->name.empty() || format.date->number > 0);
}

/// The job's columns, then the filter's, then the date's.
std::vector<ColumnRequest> all_columns(std::vector<ColumnRequest> columns, const TableFormat& format) {
  std::ranges::copy(RowFilter::columns_of(format), std::back_inserter(columns));
  if (has_date_column(format)) columns.push_back(*format.date);
  return columns;
}

class TableReader {
 public:
  TableReader(std::string_view text, const std::string& file, const std::vector<ColumnRequest>& columns,
              const TableFormat& format, TableFindings& findings)
      : file_(file),
        format_(format),
        findings_(findings),
        columns_(columns),
        header_(find_header(text, all_columns(columns, format), format)),
        places_(locate_columns(header_, file, all_columns(columns, format), format, findings)),
        filter_(header_, file, format, std::span(places_).subspan(columns.size()), findings),
        hash_rows_(header_, file, format, places_of_numbers(), filter_, findings),
        dates_(header_, file, format, places_[0], has_date_column(format) ? places_.back() : -1, findings),
        unnamed_(header_, columns, places_),
        numbers_(format, header_.delimiter, findings) {
    table_.header = header_.names;
    for (std::size_t c = 0; c < columns.size(); ++c) {
      const int place = places_[c];
      const bool named = place >= 0 && place < std::ssize(header_.names) && !header_.names[place].empty();
      columns_[c].name = named ? tidy_name(header_.names[place]) : place < 0 ? "" : std::to_string(place + 1);
      const NameAndUnit parts = split_unit(columns_[c].name);
      table_.columns.push_back({columns_[c].name, parts.name.empty() ? "" : parts.unit});
    }
  }

  ParsedTable read() && {
    RecordReader reader = header_.rows();
    for (Record record; reader.next(record);) take(record);
    drop_summary_rows();
    numbers_.finish();
    if (table_.rows.empty() && !in_other_experiments_) {
      if (remark_ && !has_data_) throw InputError(*remark_);
      const bool filtered = has_data_ && format_.where.size() + format_.skip.size() > 0;
      throw InputError({file_, header_.record.line}, filtered ? format_.where.empty()
                                                                    ? "`skip` leaves no row of the table"
                                                                    : "no row of the table matches `where`"
                                                              : "the table has no rows below its header");
    }
    dates_.join(table_.rows);
    unnamed_.finish(file_, findings_);
    if (doubtful_footer_ > 0)
      findings_.warn(
          {file_, doubtful_footer_},
          fmt::format(
              R"(from this line on, the rows are taken for notes or a summary, not for measurements. skip_lines = ["{}-"] under [data] ends this warning.)",
              doubtful_footer_));
    note_rows();
    return std::move(table_);
  }

 private:
  std::vector<int> places_of_numbers() const {
    std::vector<int> places{places_[0]};
    for (std::size_t c = 1; c < columns_.size(); ++c) {
      if (columns_[c].content != Content::kText) places.push_back(places_[c]);
    }
    return places;
  }

  template <class Test>
  bool any_value(const Record& record, Test test) const {
    for (std::size_t c = 1; c < columns_.size(); ++c) {
      if (columns_[c].content != Content::kText && test(record.at(places_[c]).text)) return true;
    }
    return false;
  }

  void take(Record& record) {
    if (is_blank(record)) {
      after_gap_ = true;
      return;
    }
    const int line = record.line;
    if (record.open_quote && !record.comment) throw InputError({file_, line}, "a quote is not closed");
    if (format_.skips_line(line)) return count_.skip(line, "in skip_lines");
    if (record.comment && !hash_rows_.restore(record)) return count_.skip(line, "commented out");
    if (std::ranges::equal(record.cells, header_.record.cells, {}, &Record::Cell::text, &Record::Cell::text)) {
      below_header_ = true;
      return count_.skip(line, "repeating the header");
    }
    if (!has_time(record) && take_without_time(record)) return;
    check_width(record);
    has_data_ = true;
    after_gap_ = below_header_ = false;
    filter_.fill_down(record);
    dates_.see(record);
    if (!is_chosen(record, false)) return;
    if (remark_) throw InputError(*remark_);
    take_row(record);
  }

  bool has_time(const Record& record) const {
    if (places_[0] < 0)
      return summary_word(record).empty() && std::ranges::any_of(record.cells, is_numeric, &Record::Cell::text);
    const std::string& time = record.at(places_[0]).text;
    return is_decimal(time) || is_numeric(time) || is_error_cell(time) || parse_moment(time);
  }

  bool is_chosen(const Record& record, bool tolerant) {
    const RowFilter::Verdict verdict = filter_.judge(record, tolerant);
    in_other_experiments_ = in_other_experiments_ || verdict == RowFilter::Verdict::kOtherExperiment;
    if (verdict == RowFilter::Verdict::kNotWhere) count_.skip(record.line, "not matching `where`");
    if (verdict == RowFilter::Verdict::kSkipped) count_.skip(record.line, "matching `skip`");
    if (verdict == RowFilter::Verdict::kOtherExperiment) count_.skip(record.line, "of other experiments");
    return verdict == RowFilter::Verdict::kChosen;
  }

  /// Units stand above the first row, and notes below the last. False if it may be a row of data, whose fault the
  /// caller then names.
  bool take_without_time(const Record& record) {
    const std::string& time = record.at(places_[0]).text;
    const bool valued = any_value(record, is_numeric), worded = !is_missing(time) && !begins_like_number(time);
    const bool summary = !summary_word(record).empty() ||
                         (worded && is_among(lower_case(time), {"min", "max", "n", "count"}) && !below_header_);
    if (below_header_ && !begins_like_number(time) &&
        (!valued || is_time_unit(time) || is_time_unit(split_unit(time).unit))) {
      take_units(record);
      return true;
    }
    if (is_missing(time) && !any_value(record, [](std::string_view cell) { return !is_missing(cell); })) {
      count_.skip(record.line, "without a value");
      return true;
    }
    const bool prose = worded && (time.find(':') != std::string::npos || std::ranges::count(time, ' ') > 1);
    const bool note =
        has_data_ && (summary || (!any_value(record, begins_like_number)) || (worded && (prose || after_gap_)));
    if (!note) return false;
    if (!is_chosen(record, true)) return true;
    if (valued && !summary && doubtful_footer_ == 0) doubtful_footer_ = record.line;
    count_.skip(record.line, "below the table");
    if (!remark_) {
      const std::string& first = std::ranges::find_if_not(record.cells, &std::string::empty, &Record::Cell::text)->text;
      remark_.emplace(
          Place{file_, record.line},
          fmt::format(
              R"({} is not a number in column {}, but more rows follow; under [data], skip_lines = [{}] leaves out this line, and skip_lines = ["{}-"] all from here on)",
              in_quotes(time.empty() ? first : time), in_quotes(columns_[0].name), record.line, record.line));
    }
    return true;
  }

  void take_units(const Record& record) {
    count_.skip(record.line, "with units or further headings");
    // Without a unit of time beside them, cells outside brackets may be names, such as those of replicates.
    const bool all_units = places_[0] < 0 || is_time_unit(record.at(places_[0]).text);
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      const std::string& text = record.at(places_[c]).text;
      const NameAndUnit cell = split_unit(text);
      if (is_missing(text) || (!cell.name.empty() && !all_units)) continue;
      const std::string unit = cell.name.empty() ? cell.unit : tidy_name(text);
      std::string& known = table_.columns[c].unit;
      if (has_data_ && !known.empty() && known != unit)
        throw InputError({file_, record.line},
                         fmt::format("the unit of {} changes here from {} to {}; convert the rows, or leave some out "
                                     "with skip_lines under [data]",
                                     in_quotes(columns_[c].name), in_quotes(known), in_quotes(unit)));
      if (known.empty()) known = unit;
    }
  }

  void check_width(const Record& record) const {
    const std::size_t named = header_.names.size();
    std::size_t used = record.cells.size();
    while (used > named && record.cells[used - 1].text.empty()) --used;
    if (used == named || format_.ragged || (used < named && header_.delimiter != ' ')) return;
    const char* hint = header_.delimiter == ' '   ? "; between spaces, write NA for a missing value"
                       : header_.delimiter == ',' ? "; with decimal commas, separate the cells by ';'"
                                                  : "";
    throw InputError({file_, record.line},
                     fmt::format("this row has {} cells, but the header has {}{}", used, named, hint));
  }

  void take_row(const Record& record) {
    const Record::Cell& time = record.at(places_[0]);
    const bool observed = filter_.is_observation(record);
    TableRow row{record.line, {}, parse_moment(time.text).has_value(), time.column};
    Place place{file_, record.line};
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      const Record::Cell& cell = record.at(places_[c]);
      place.column = cell.column;
      place.length = cell.length;
      row.values.push_back(c == 0 && row.dated  ? cell.text
                           : c > 0 && !observed ? ""
                                                : numbers_.read(cell.text, columns_[c], place));
    }
    bool valued = false;
    for (std::size_t c = 1; c < columns_.size(); ++c)
      valued = valued || (!columns_[c].optional && !row.values[c].empty());
    if (!valued) count_.skip(record.line, observed ? "without a value" : "marked by EVID or MDV as no observation");
    if (!valued && row.values[0].empty()) return;
    if (row.values[0].empty() && places_[0] >= 0) {
      throw InputError({file_, record.line},
                       fmt::format("this row has a measurement, but no {}; under [data], fill_down = [{}] repeats the "
                                   "one above, and skip_lines = [{}] leaves the row out",
                                   in_quotes(columns_[0].name), toml_string(columns_[0].name), record.line));
    }
    used_ += valued ? 1 : 0;
    // A summary in a column of labels may come with the mean of the times.
    const std::string word = valued && !filter_.reads(0) ? summary_word(record) : "";
    if (word.empty()) last_ordinary_ = table_.rows.size() + 1;
    if (!word.empty()) summary_words_.push_back(word);
    unnamed_.see(record);
    dates_.keep();
    table_.rows.push_back(std::move(row));
  }

  /// The last rows, if each has a word such as "Mean" for its label, and no other row has that word.
  void drop_summary_rows() {
    std::vector<TableRow>& rows = table_.rows;
    const std::set<std::string> distinct(summary_words_.begin(), summary_words_.end());
    if (last_ordinary_ == 0 || last_ordinary_ == rows.size() || distinct.size() != summary_words_.size() ||
        distinct.size() != rows.size() - last_ordinary_)
      return;
    doubtful_footer_ = rows[last_ordinary_].line;
    for (const TableRow& row : std::span(rows).subspan(last_ordinary_)) count_.skip(row.line, "below the table");
    used_ -= rows.size() - last_ordinary_;
    rows.resize(last_ordinary_);
  }

  void note_rows() const {
    std::vector<std::string> names;
    for (const ParsedTable::Column& column : table_.columns) {
      if (!column.name.empty() && column.name != (names.empty() ? "" : names.back())) names.push_back(column.name);
    }
    const bool more = names.size() > kColumnsListed;
    names.resize(std::min(names.size(), kColumnsListed));
    std::ranges::transform(names, names.begin(), in_quotes);
    const int line = header_.record.line;
    findings_.note(fmt::format("{}, columns {}{}{}: {}.", file_, fmt::join(names, ", "), more ? ", ..." : "",
                               line > 1 ? fmt::format(", named on line {}", line) : "", count_.text(used_)));
  }

  const std::string& file_;
  const TableFormat& format_;
  TableFindings& findings_;
  std::vector<ColumnRequest> columns_;  ///< with the names that the table gives them
  Header header_;
  std::vector<int> places_;  ///< of `all_columns`
  RowFilter filter_;
  HashRows hash_rows_;
  DateColumn dates_;
  UnnamedColumns unnamed_;
  NumberCells numbers_;

  ParsedTable table_;
  RowCount count_;
  std::size_t used_ = 0;
  bool below_header_ = true, has_data_ = false, after_gap_ = false, in_other_experiments_ = false;
  std::optional<InputError> remark_;  ///< about a line that is only harmless if no row follows it
  int doubtful_footer_ = 0;           ///< the first line below the table that has numbers
  std::size_t last_ordinary_ = 0;     ///< how many rows there are up to the last one that is no summary
  std::vector<std::string> summary_words_;
};

}  // namespace

bool has_columns(std::string_view text, const std::vector<ColumnRequest>& columns, const TableFormat& format) {
  return find_header(text, columns, format).complete;
}

ParsedTable read_table(std::string_view text, const std::string& file, const std::vector<ColumnRequest>& columns,
                       const TableFormat& format, TableFindings& findings) {
  return TableReader(text, file, columns, format, findings).read();
}

}  // namespace pavior
