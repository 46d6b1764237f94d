// Notices numbers to the right of a measured column that have no name: a heading that was merged over replicates.
#pragma once

#include "client/tables/layout/header.h"

namespace pavior {

class UnnamedColumns {
 public:
  /// `places` are those of all columns that are read, first of `columns`.
  UnnamedColumns(const Header& header, std::span<const ColumnRequest> columns, std::span<const int> places);

  void see(const Record& row);

  /// Throws `InputError` if they go with most of the values, and warns if they go with some.
  void finish(const std::string& file, TableFindings& findings) const;

 private:
  struct Neighbours {
    int place, end;  ///< of the measured column, and of the next one that has a name or is read
    int values = 0, accompanied = 0, replicates = 1, first_line = 0;
  };

  const Header& header_;
  std::vector<Neighbours> watched_;
};

}  // namespace pavior
