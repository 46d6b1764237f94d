// Tells a comment from a row whose first cell begins with '#', such as the sample "#1" or the error "#REF!".
#pragma once

#include <set>

#include "client/tables/layout/row_filter.h"

namespace pavior {

class HashRows {
 public:
  /// `numbers` are the places of the columns that must hold numbers, the time first.
  HashRows(const Header& header, const std::string& file, const TableFormat& format, std::vector<int> numbers,
           RowFilter& filter, TableFindings& findings);

  /// For a record that is marked as a comment. If it is a row, its first cell gets the '#' back.
  bool restore(Record& record);

 private:
  /// Whether the record has a row's width, and its numbers after the first cell.
  bool is_shaped_like_row(const Record& record) const;
  void survey();
  bool is_label(const Record& record, const Record& restored);

  const Header& header_;
  const std::string& file_;
  const TableFormat& format_;
  std::vector<int> numbers_;
  RowFilter& filter_;
  TableFindings& findings_;

  bool surveyed_ = false, warned_ = false;
  std::set<std::string> stems_;  ///< the labels of the rows without '#', less their digits
  int plain_rows_ = 0, hash_rows_ = 0;
};

}  // namespace pavior
