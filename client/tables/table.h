// Reads columns of numbers from a table.
#pragma once

#include <string>
#include <vector>

#include "common/input_error.h"

namespace pavior {

struct ColumnRequest {
  std::string name;
  Place named_at;
  bool may_be_limit = false;  ///< its values may begin with '<' or '>'
  bool optional = false;      ///< if the table has no such column, its values are empty
};

struct TableRow {
  int line;
  std::vector<std::string> values;  ///< decimals, in the order of the request; empty where there is none
  bool dated = false;               ///< the time is a date or a clock time, as it is written
  int time_column = 0;              ///< in bytes
};

struct TableFormat {
  char decimal_mark = 0;  ///< '.', ',', or 0 to infer it
  /// Only the rows that have these texts in these columns count.
  std::vector<std::pair<ColumnRequest, std::string>> where = {};
  bool ragged = false;  ///< a row may have cells beyond the header's
};

bool has_columns(std::string_view text, const std::vector<ColumnRequest>& columns);

struct TableOutline {
  std::vector<std::string> names, first_row;
};

/// The header of a table that nobody has described: the line above the first row of numbers. Empty if there is none.
TableOutline outline_table(std::string_view text);

/// The first column is the time, which a row with values must have. Throws `InputError`.
std::vector<TableRow> read_table(std::string_view text, const std::string& file,
                                 const std::vector<ColumnRequest>& columns, const TableFormat& format = {});

}  // namespace pavior
