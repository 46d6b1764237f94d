// Reads columns of numbers from a table.
#pragma once

#include <string>
#include <vector>

#include "proto/input_error.h"

namespace pavior {

struct ColumnRequest {
  std::string name;
  Place named_at;
};

struct TableRow {
  int line;
  std::vector<std::string> values;  ///< decimals, in the order of the request; empty where there is none
};

/// The first column is the time, which a row with values must have. `decimal_mark` is '.', ',', or 0 to infer it.
/// Throws `InputError`.
std::vector<TableRow> read_table(std::string_view text, const std::string& file,
                                 const std::vector<ColumnRequest>& columns, char decimal_mark = 0);

}  // namespace pavior
