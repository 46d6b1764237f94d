// Says a study in a job file and its tables, in one of the many ways that mean the same.
#pragma once

#include "tests/oracle/dice.h"
#include "tests/oracle/jobs/study.h"
#include "tests/oracle/jobs/writing/files.h"

namespace pavior::oracle {

/// Writes the tables to the folder, and returns the job that names them.
Toml write_job(const Study& study, const std::filesystem::path& folder, test::Dice& dice);

}  // namespace pavior::oracle
