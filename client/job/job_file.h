// Reads a job file and its table into the form that the server takes.
#pragma once

#include <filesystem>
#include <map>

#include "pavior/v1/pavior.pb.h"

namespace pavior {

struct ColumnNames {
  std::string time = "t";
  std::map<std::string, std::string> of_output;
};

struct JobFile {
  v1::Job job;
  std::map<std::string, ColumnNames> columns;  ///< by experiment; the first one's also under ""
  std::vector<std::string> notes;              ///< how each table was read
};

/// Throws `InputError`. Without `with_data`, the table need not exist.
JobFile read_job(const std::filesystem::path& path, bool with_data);

}  // namespace pavior
