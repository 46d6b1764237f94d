// Chooses the rows that count, by the labels in them.
#pragma once

#include "client/tables/layout/header.h"

namespace pavior {

class RowFilter {
 public:
  /// The columns that a filter reads, in the order in which it takes their `places`.
  static std::vector<ColumnRequest> columns_of(const TableFormat& format);

  RowFilter(const Header& header, const std::string& file, const TableFormat& format, std::span<const int> places,
            TableFindings& findings);

  void fill_down(Record& row);

  enum class Verdict : std::uint8_t { kChosen, kNotWhere, kSkipped, kOtherExperiment };

  /// A row that lacks a label is refused, or with `tolerant` chosen.
  Verdict judge(const Record& row, bool tolerant);

  /// False for a row of dosing records that is a dose, or has its value marked as missing.
  bool is_observation(const Record& row);

  /// Whether the job picks rows by this column.
  bool reads(int column) const;
  /// Whether it names this label there.
  bool names(int column, const std::string& label) const;

 private:
  struct Test {
    const RowTest* test;
    int place;
    Verdict otherwise;
    std::optional<std::string> last_cell = {};  ///< rows mostly repeat the label above them
    bool last_held = false, warned = false;
  };

  bool holds(Test& test, const Record& row);

  const std::string& file_;
  const TableFormat& format_;
  TableFindings& findings_;
  std::vector<Test> tests_;
  std::vector<std::pair<int, std::string>> filled_;  ///< a column, and its last text
  std::vector<int> no_observation_;                  ///< columns of flags
  int censored_ = -1;
};

}  // namespace pavior
