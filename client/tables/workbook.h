// Reads the sheets of an .xlsx file.
#pragma once

#include "common/input_error.h"

namespace pavior {

struct Sheet {
  std::string name;
  std::string text;  ///< a line for each row, with tabs between the cells
  std::vector<std::string> warnings = {};
};

inline bool is_workbook(std::string_view bytes) { return bytes.starts_with("PK\x03\x04"); }

/// Numbers get the shortest digits that mean the stored double, which are those that were typed, and `decimal_mark`.
/// Dates are written as in ISO 8601, and percentages with their sign. Throws `InputError`.
std::vector<Sheet> read_workbook(std::string_view bytes, const Place& file, char decimal_mark);

}  // namespace pavior
