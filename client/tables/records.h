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
  bool spaced = false;      ///< a space follows that '#'
  bool open_quote = false;  ///< the text ended inside quotes
  std::vector<Cell> cells;

  /// An empty one where the record has none.
  const Cell& at(int index) const {
    static const Cell kEmpty{};
    return index >= 0 && index < std::ssize(cells) ? cells[index] : kEmpty;
  }
};

class RecordReader {
 public:
  /// A delimiter of ' ' stands for any run of spaces and tabs.
  RecordReader(std::string_view text, char delimiter, int first_line)
      : text_(text), delimiter_(delimiter), line_(first_line) {}

  /// False at the end.
  bool next(Record& record);

  /// Where the next record begins.
  std::size_t offset() const { return std::min(at_, text_.size()); }
  int line() const { return line_; }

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
