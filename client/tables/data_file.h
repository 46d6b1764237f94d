// Reads tables as a job's [data] describes them.
#pragma once

#include <filesystem>
#include <map>

#include "client/tables/clock.h"
#include "client/tables/table.h"
#include "client/tables/workbook.h"

namespace pavior {

struct DataFile {
  ColumnRequest file, time{.name = "t", .named_at = {}, .by_default = true}, sheet;
  TableFormat table;
  TimeFormat times;
};

struct DataRows : ParsedTable {
  std::string file;
  std::string time_unit;   ///< the model's, as far as the job or the header tells
  bool converted = false;  ///< the table has its times in another unit
};

/// All the tables of one job. Each file is unpacked once. Its functions throw `InputError`.
class DataFiles {
 public:
  /// Files are relative to `folder`.
  explicit DataFiles(std::filesystem::path folder) : folder_(std::move(folder)) {}

  /// Each row has its time first, as it is written.
  DataRows read(const DataFile& data, std::vector<ColumnRequest> columns);

  /// Turns the times of a table into the model's. `sets_start` is as for `Clock`.
  void convert_times(DataRows& table, const TimeFormat& format, Clock& clock, bool sets_start);

  /// A text file is one sheet without a name.
  const std::vector<Sheet>& sheets(const DataFile& data);

  TableFindings findings;

 private:
  std::string path_of(const DataFile& data) const;
  void convert_numbers(DataRows& table, const TimeFormat& format);

  std::filesystem::path folder_;
  std::map<std::pair<std::string, char>, std::vector<Sheet>> sheets_;  ///< by path and decimal mark
  std::string first_unit_, first_unit_at_;                             ///< of time, in a job without `time_unit`
};

/// Empty if the times are plain numbers.
std::vector<TimeCell> dated_cells(const DataRows& table);

}  // namespace pavior
