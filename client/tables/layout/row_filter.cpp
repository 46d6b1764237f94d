#include "client/tables/layout/row_filter.h"

#include <fmt/core.h>

#include "client/tables/layout/column_names.h"
#include "client/tables/number_cells.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

/// Whether a cell differs from a label only in its case, its spaces, or the spelling of a number.
bool is_near_miss(const std::string& cell, const Label& label) {
  const auto squeezed = [](const std::string& text) {
    std::string letters = lower_case(tidy_name(text));
    std::erase(letters, ' ');
    return letters;
  };
  if (squeezed(cell) == squeezed(label.text)) return true;
  const std::string wanted = number_in(label.text, '.');
  return !wanted.empty() && (number_in(cell, ',') == wanted || number_in(cell, '.') == wanted);
}

bool is_flag_set(const Record& row, int column) {
  const std::string& cell = row.at(column).text;
  return !is_missing(cell) && cell != "0" && !is_among(number_in(cell, 0), {"", "0"});
}

}  // namespace

std::vector<ColumnRequest> RowFilter::columns_of(const TableFormat& format) {
  std::vector<ColumnRequest> columns = format.fill_down;
  for (const RowTest& test : format.where) columns.push_back(test.column);
  for (const RowTest& test : format.skip) columns.push_back(test.column);
  if (format.experiment) columns.push_back(format.experiment->column);
  return columns;
}

RowFilter::RowFilter(const Header& header, const std::string& file, const TableFormat& format,
                     std::span<const int> places, TableFindings& findings)
    : file_(file), format_(format), findings_(findings) {
  auto place = places.begin();
  while (filled_.size() < format.fill_down.size()) filled_.emplace_back(*place++, "");
  for (const RowTest& test : format.where) tests_.push_back({&test, *place++, Verdict::kNotWhere});
  for (const RowTest& test : format.skip) tests_.push_back({&test, *place++, Verdict::kSkipped});
  if (format.experiment && *place >= 0) tests_.push_back({&*format.experiment, *place, Verdict::kOtherExperiment});
  if (!format.measurements) return;
  no_observation_ = {column_called(header, "evid"), column_called(header, "mdv")};
  for (const char* name : {"cens", "censored", "blq", "bql", "bloq"})
    censored_ = std::max(censored_, column_called(header, name));
}

void RowFilter::fill_down(Record& row) {
  for (auto& [column, last] : filled_) {
    if (column >= std::ssize(row.cells)) row.cells.resize(column + 1);
    std::string& cell = row.cells[column].text;
    cell.empty() ? cell = last : last = cell;
  }
}

bool RowFilter::holds(Test& test, const Record& row) {
  const std::string& cell = row.at(test.place).text;
  if (test.last_cell == cell) return test.last_held;
  test.last_cell = cell;
  const std::vector<Label>& labels = test.test->labels;
  test.last_held =
      std::ranges::any_of(labels, [&](const Label& label) { return matches(cell, label, format_.decimal_mark); });
  if (test.last_held) return true;
  const std::string column = in_quotes(test.test->column.name);
  if (cell == kUncomputedCell || (is_error_cell(cell) && test.otherwise != Verdict::kSkipped))
    throw InputError(
        {file_, row.line},
        fmt::format("column {} has {}, so it cannot tell whether this row counts", column,
                    cell == kUncomputedCell ? "a formula that was never computed" : "the error " + in_quotes(cell)));
  const auto near = test.warned
                        ? labels.end()
                        : std::ranges::find_if(labels, [&](const Label& label) { return is_near_miss(cell, label); });
  if (near != labels.end()) {
    test.warned = true;
    findings_.warn({file_, row.line},
                   fmt::format("{} in column {} is not taken for {}. If they mean the same, write them alike{}.",
                               in_quotes(cell), column, in_quotes(near->text),
                               test.otherwise == Verdict::kOtherExperiment ? "" : ", or list both in the job"));
  }
  return false;
}

RowFilter::Verdict RowFilter::judge(const Record& row, bool tolerant) {
  const Test* unlabelled = nullptr;
  for (Test& test : tests_) {
    if (test.otherwise != Verdict::kSkipped && row.at(test.place).text.empty()) {
      unlabelled = &test;
    } else if (holds(test, row) == (test.otherwise == Verdict::kSkipped)) {
      return test.otherwise;
    }
  }
  if (unlabelled == nullptr || tolerant) return Verdict::kChosen;
  const std::string& name = unlabelled->test->column.name;
  throw InputError({file_, row.line},
                   fmt::format("this row has no {}; if it has that of the row above, set fill_down = [{}] under [data]",
                               in_quotes(name), toml_string(name)));
}

bool RowFilter::is_observation(const Record& row) {
  if (std::ranges::any_of(no_observation_, [&](int column) { return is_flag_set(row, column); })) return false;
  if (is_flag_set(row, censored_) && !reads(censored_)) {
    censored_ = -1;
    findings_.warn({file_, row.line},
                   "this row is flagged as beyond a limit, but its value is read as it is written. Write a limit as in "
                   "<0.05, or leave such rows out with skip = { ... } under [data].");
  }
  return true;
}

bool RowFilter::reads(int column) const { return std::ranges::count(tests_, column, &Test::place) > 0; }

bool RowFilter::names(int column, const std::string& label) const {
  return std::ranges::any_of(tests_, [&](const Test& test) {
    return test.place == column && std::ranges::count(test.test->labels, label, &Label::text) > 0;
  });
}

}  // namespace pavior
