// Joins clock times with the dates, or the numbers of the days, that another column holds.
#pragma once

#include "client/tables/layout/header.h"
#include "client/tables/table.h"

namespace pavior {

class DateColumn {
 public:
  /// `stated` is the place of the column that the job names, or -1.
  DateColumn(const Header& header, const std::string& file, const TableFormat& format, int time, int stated,
             TableFindings& findings)
      : header_(header),
        file_(file),
        format_(format),
        time_(time),
        place_(stated),
        searching_(!format.date),
        findings_(findings) {}

  /// Takes every row, since a date may be written only where it changes.
  void see(const Record& row);
  /// The last row that it saw is the next of the table.
  void keep();

  /// Throws `InputError` if there is a column of days that the job would have to name.
  void join(std::vector<TableRow>& rows) const;

 private:
  void search(const Record& row);

  const Header& header_;
  const std::string& file_;
  const TableFormat& format_;
  int time_, place_;
  bool searching_;
  TableFindings& findings_;
  std::string last_;
  std::vector<std::string> days_;
};

}  // namespace pavior
