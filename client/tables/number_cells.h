// Reads a table's cells as decimals, whichever decimal mark they use.
#pragma once

#include <optional>

#include "common/input_error.h"

namespace pavior {

class NumberCells {
 public:
  /// `mark` is '.', ',', or 0 to infer it.
  NumberCells(char mark, char delimiter) : mark_(mark), delimiter_(delimiter) {}

  /// The cell with a decimal point, or nothing for a missing value. Throws `InputError`.
  std::string read(std::string_view cell, const std::string& column, const Place& place);

  /// The same, but '<' or '>' may come first.
  std::string read_limit(std::string_view cell, const std::string& column, const Place& place);

  /// Throws if a cell could have meant two numbers and no other cell has settled which.
  void finish() const;

 private:
  struct Seen {
    std::string cell;
    Place place;
  };

  char mark_, delimiter_;
  std::optional<Seen> point_, comma_;  ///< the first cell with each mark
  bool settled_ = false;               ///< some cell's mark cannot separate thousands
};

}  // namespace pavior
