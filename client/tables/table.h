// Reads columns of numbers from a table.
#pragma once

#include "client/tables/findings.h"
#include "client/tables/table_format.h"

namespace pavior {

struct TableRow {
  int line;
  std::vector<std::string> values;  ///< decimals, in the order of the request; empty where there is none
  bool dated = false;               ///< the time is a date, a clock time or a duration, as it is written
  int time_column = 0;              ///< in bytes
};

struct ParsedTable {
  struct Column {
    std::string name;  ///< in the header; empty for an optional column that is absent
    std::string unit;  ///< from that name, or from a row of units below it
  };

  std::vector<Column> columns;  ///< in the order of the request
  std::vector<TableRow> rows;
  std::vector<std::string> header;
};

bool has_columns(std::string_view text, const std::vector<ColumnRequest>& columns, const TableFormat& format);

/// The first column is the time, which a row with values must have. Throws `InputError`.
ParsedTable read_table(std::string_view text, const std::string& file, const std::vector<ColumnRequest>& columns,
                       const TableFormat& format, TableFindings& findings);

}  // namespace pavior
