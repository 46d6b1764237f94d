// Writes an imported problem as a job for a person to read.
#pragma once

#include "client/import/course.h"
#include "client/import/import.h"

namespace pavior::importer {

struct Unknown {
  std::string id;
  Exact lo, hi;
  bool logarithmic = false;
  std::optional<Exact> guess;
};

struct Output {
  struct Row {
    Exact time, value, deviation;
  };

  Math measured;
  std::string column;               ///< an identifier, from which the column's name is made
  std::string estimated_deviation;  ///< if not empty, the rows' deviations are multiples of this one
  bool logarithmic = false;
  std::vector<Row> rows;
};

struct Experiment {
  std::string name;
  Course course;
  std::vector<Output> outputs;
};

/// One experiment alone is written without its name.
ImportedJob write_job(SbmlModel& model, const std::vector<Unknown>& unknowns,
                      const std::vector<Experiment>& experiments);

}  // namespace pavior::importer
