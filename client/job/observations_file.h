// Reads the sections of a job, or of one experiment, that refer to tables and times.
#pragma once

#include "client/job/job_file.h"
#include "client/job/toml_source.h"
#include "client/tables/findings.h"

namespace pavior {

/// Those of the job come before those of the experiment. Later keys of `data`, and later inputs, replace earlier ones
/// by name; of `errors` and `doses`, only the last counts.
struct ObservationSections {
  std::vector<TomlSource::Entry> data, errors, inputs, doses;
};

/// Fills the series, inputs and doses. Without `with_data`, the series get no measurements. Throws `InputError`.
ColumnNames read_observations(const TomlSource& source, const ObservationSections& sections,
                              const std::filesystem::path& folder, bool with_data, v1::Experiment& to,
                              Findings& findings);

}  // namespace pavior
