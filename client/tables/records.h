// Splits delimited text into cells.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace pavior {

struct Record {
  struct Cell {
    std::string text;  ///< trimmed, without its quotes
    int column, length;
  };

  int line = 0;
  bool comment = false;     ///< begins with '#', which is not part of the first cell
  bool open_quote = false;  ///< the text ended inside quotes
  std::vector<Cell> cells;
};

class RecordReader {
 public:
  /// A delimiter of ' ' stands for any run of spaces and tabs.
  RecordReader(std::string_view text, char delimiter, int first_line)
      : text_(text), delimiter_(delimiter), line_(first_line) {}

  /// False at the end.
  bool next(Record& record);

 private:
  bool at_delimiter() const;
  void skip_spaces();
  Record::Cell cell(Record& record);

  std::string_view text_;
  char delimiter_;
  int line_;
  std::size_t at_ = 0, line_start_ = 0;
};

/// A cell for a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_cell(std::string_view text);

}  // namespace pavior
