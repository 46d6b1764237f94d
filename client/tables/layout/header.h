// Finds a table's header, and the columns that a job names.
#pragma once

#include <span>

#include "client/tables/findings.h"
#include "client/tables/records.h"
#include "client/tables/table_format.h"

namespace pavior {

struct Header {
  Record record;                   ///< as it is written; line 0 if the table has no header
  std::vector<std::string> names;  ///< empty if no table was found
  char delimiter = ',';
  std::string_view body;  ///< the text below it
  int body_line = 1;
  bool complete = false;  ///< it has every column that was asked for

  RecordReader rows() const { return {body, delimiter, body_line}; }
};

/// The line that names the most of the columns. The first of them is the time.
Header find_header(std::string_view text, std::span<const ColumnRequest> columns, const TableFormat& format);

/// Of a table that nobody has described: the line of names above the first row of numbers.
Header guess_header(std::string_view text, const TableFormat& format);

/// The index of each column, or -1 for an optional one that is absent. Throws `InputError`.
std::vector<int> locate_columns(const Header& header, const std::string& file, std::span<const ColumnRequest> columns,
                                const TableFormat& format, TableFindings& findings);

/// The index of the column that has this name, which is given in lower case; -1 if there is none.
int column_called(const Header& header, std::string_view name);

}  // namespace pavior
