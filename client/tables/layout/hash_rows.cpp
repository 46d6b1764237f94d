#include "client/tables/layout/hash_rows.h"

#include <fmt/core.h>

#include "client/tables/moment.h"
#include "client/tables/number_cells.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

std::string stem_of(std::string label) {
  std::erase_if(label, is_digit);
  return label;
}

}  // namespace

HashRows::HashRows(const Header& header, const std::string& file, const TableFormat& format, std::vector<int> numbers,
                   RowFilter& filter, TableFindings& findings)
    : header_(header),
      file_(file),
      format_(format),
      numbers_(std::move(numbers)),
      filter_(filter),
      findings_(findings) {}

bool HashRows::is_shaped_like_row(const Record& record) const {
  const auto is_number = [&](int place) {
    return place > 0 && (is_numeric(record.at(place).text) || parse_moment(record.at(place).text));
  };
  if (header_.delimiter == ' ' && record.cells.size() != header_.names.size()) return false;
  if (numbers_[0] > 0) return is_number(numbers_[0]);
  for (int place = 1; place < std::ssize(record.cells); ++place) {
    if (is_number(place)) return true;
  }
  return false;
}

void HashRows::survey() {
  surveyed_ = true;
  RecordReader reader = header_.rows();
  for (Record record; reader.next(record);) {
    if (!is_shaped_like_row(record)) continue;
    ++(record.comment ? hash_rows_ : plain_rows_);
    if (!record.comment && !record.cells[0].text.empty()) stems_.insert(stem_of(record.cells[0].text));
  }
}

// "#s3" among "s1" and "s2" was commented out. "#3" among "blank" and "#2" was not.
bool HashRows::is_label(const Record& record, const Record& restored) {
  const std::string& label = record.cells[0].text;
  if (label.empty()) return false;
  if (!surveyed_) survey();
  const std::string stem = stem_of(label);
  const bool like_others = stems_.contains(stem), numbered = !record.spaced && is_digit(label[0]);
  const bool data = plain_rows_ == 0 || (!like_others && (numbered || (!record.spaced && hash_rows_ >= plain_rows_)));
  const bool certain = data ? numbered || plain_rows_ == 0 : like_others && (!stem.empty() || record.spaced);
  if (!certain && !warned_ && filter_.judge(restored, true) == RowFilter::Verdict::kChosen) {
    warned_ = true;
    findings_.warn({file_, record.line}, fmt::format("the row {} is read as {}. Under [data], comments = true skips "
                                                     "all rows that begin with '#', and comments = false reads them.",
                                                     in_quotes(restored.cells[0].text), data ? "data" : "a comment"));
  }
  return data;
}

bool HashRows::restore(Record& record) {
  if (record.cells.empty() || format_.comments == true) return false;
  Record restored = record;
  restored.comment = false;
  Record::Cell& first = restored.cells[0];
  first = {(record.spaced ? "# " : "#") + first.text, std::max(first.column - 1, 1), first.length + 1};
  // A '#' before a number that the job reads can only comment the row out.
  const bool in_numbers = std::ranges::count(numbers_, 0) > 0;
  const bool row =
      format_.comments == false ||
      (is_shaped_like_row(record) && (is_error_cell(first.text) || is_missing(first.text) ||
                                      filter_.names(0, first.text) || (!in_numbers && is_label(record, restored))));
  if (row) record = std::move(restored);
  return row;
}

}  // namespace pavior
