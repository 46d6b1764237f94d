// Reads [[doses]].
#pragma once

#include "client/job/job_tables.h"

namespace pavior {

/// Throws `InputError`.
void read_doses(JobTables& tables, const TomlSource::Entry& section, v1::Experiment& to);

}  // namespace pavior
