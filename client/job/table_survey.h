// Guesses what the columns of a table are for.
#pragma once

#include "client/tables/data_file.h"

namespace pavior {

struct TableSurvey {
  DataFile data;
  ColumnRequest measured;
  std::vector<std::string> others;   ///< further columns of measurements
  std::string subject, doses;        ///< columns; empty if there is none
  std::vector<std::string> guesses;  ///< a sentence for each choice
};

/// Throws `InputError` if it finds no table.
TableSurvey survey_table(DataFiles& files, const std::filesystem::path& table);

}  // namespace pavior
