// PEtab's parameter table.
#pragma once

#include "client/import/job_writer.h"
#include "client/import/petab/petab_math.h"

namespace pavior::importer {

/// Gives the model its fixed values and its estimated parameters, and returns those. Throws `InputError`.
std::vector<Unknown> apply_parameters(SbmlModel& model, const PetabNames& names, const PetabFiles& files);

}  // namespace pavior::importer
