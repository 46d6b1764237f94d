// Reads the sections of a job, or of one experiment, that refer to tables and times.
#pragma once

#include "client/job/job_file.h"
#include "client/job/toml_source.h"
#include "client/tables/data_file.h"

namespace pavior {

/// Those of the job come before those of the experiment. Later keys of `data`, and later inputs, replace earlier ones
/// by name; of `errors` and `doses`, only the last counts.
struct ObservationSections {
  std::vector<TomlSource::Entry> data, errors, inputs, doses;
};

/// The experiments into which a column sorts the rows of the job's table, if one does. Throws `InputError`.
std::vector<v1::Text> experiment_labels(const TomlSource& source, const ObservationSections& sections,
                                        DataFiles& files);

/// Fills the series, inputs and doses, and the constants that columns give. Without `with_data`, the series get no
/// measurements. Throws `InputError`.
ColumnNames read_observations(const TomlSource& source, const ObservationSections& sections, DataFiles& files,
                              bool with_data, v1::Experiment& to);

}  // namespace pavior
