// Reads a table's cells as decimals, whichever decimal mark they use.
#pragma once

#include "client/tables/findings.h"
#include "client/tables/table_format.h"

namespace pavior {

/// Empty, or one of the usual words for no value.
bool is_missing(std::string_view cell);

/// A spreadsheet's error, such as "#DIV/0!".
bool is_error_cell(std::string_view cell);

/// Stands for a formula that a workbook holds without its value.
constexpr std::string_view kUncomputedCell = "#UNCOMPUTED!";

/// Whether the cell is meant for a number: it begins like one or like a limit, or is a spreadsheet's error.
bool begins_like_number(std::string_view cell);

/// Whether it is a number or a limit in some spelling.
bool is_numeric(std::string_view cell);

/// The canonical decimal of a cell on its own; empty if it is no number, or could be two. `mark` as in `TableFormat`.
std::string number_in(std::string_view cell, char mark);

bool matches(std::string_view cell, const Label& label, char mark);

class NumberCells {
 public:
  NumberCells(const TableFormat& format, char delimiter, TableFindings& findings)
      : format_(format), delimiter_(delimiter), findings_(findings) {}

  /// The cell with a decimal point, or nothing for a missing value. A limit begins with '<' or '>'. `column` bears the
  /// name that the table gives it. Throws `InputError`.
  std::string read(std::string_view cell, const ColumnRequest& column, const Place& place);

  /// Throws if a cell could have meant two numbers and no other cell has settled which.
  void finish() const;

 private:
  struct Cell {
    std::string_view text;
    const ColumnRequest& column;
    const Place& place;
  };
  struct Seen {
    std::string cell;
    Place place;
  };

  [[noreturn]] static void refuse(const Cell& cell, std::string_view cause);
  void warn_once(char kind, const Cell& cell, std::string_view sentence);

  /// Each reads `part` of a cell.
  std::string decimal(std::string_view part, const Cell& cell);
  std::string number(std::string_view part, const Cell& cell);
  std::string measured(std::string_view part, const Cell& cell);
  std::string spread(const Cell& cell);

  const TableFormat& format_;
  char delimiter_;
  TableFindings& findings_;
  std::optional<Seen> point_, comma_;  ///< the first cell with each mark
  bool settled_ = false;               ///< some cell's mark cannot separate thousands
  std::vector<std::pair<char, std::string>> warned_;
};

}  // namespace pavior
