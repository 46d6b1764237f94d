// Reads [errors] and [inputs], and their values from the tables.
#pragma once

#include "client/job/job_file.h"
#include "client/job/job_tables.h"

namespace pavior {

/// Adds a series for each key of [errors]. Without `with_data`, they get no measurements. Throws `InputError`.
ColumnNames read_errors(JobTables& tables, const TomlSource::Entry& section, bool with_data, v1::Experiment& to);

/// One key of [inputs]. Throws `InputError`.
void read_input(JobTables& tables, const TomlSource::Entry& named, v1::Input& to);

}  // namespace pavior
