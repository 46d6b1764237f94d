// Takes doses from the rows of a table, such as NONMEM's dosing records.
#pragma once

#include "client/job/job_tables.h"

namespace pavior {

/// Adds a dose like `pattern` for each row with an amount. `keys` are those of one of the [[doses]]; false if
/// they name no table. Throws `InputError`.
bool add_dose_rows(JobTables& tables, const std::vector<TomlSource::Entry>& keys, const v1::Dose& pattern,
                   v1::Experiment& to);

}  // namespace pavior
