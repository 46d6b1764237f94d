// Reads a table as a job's [data] describes it.
#pragma once

#include <filesystem>

#include "client/tables/clock.h"
#include "client/tables/table.h"

namespace pavior {

struct DataFile {
  ColumnRequest file, time{"t", {}}, sheet;
  TableFormat table;
  TimeFormat times;
};

struct DataRows {
  std::string file;
  std::vector<TableRow> rows;  ///< the time first, in the model's unit
};

/// `data.file` is relative to `folder`. `sets_start` is as for `Clock`. Throws `InputError`.
DataRows read_data(const DataFile& data, const std::filesystem::path& folder, std::vector<ColumnRequest> columns,
                   Clock& clock, bool sets_start);

}  // namespace pavior
