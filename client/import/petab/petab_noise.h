// Sorts PEtab's noise formulas into the kinds that a job has.
#pragma once

#include "client/import/job_writer.h"

namespace pavior::importer {

/// A standard deviation: `factor`, times an estimated parameter if there is one, times the observable if proportional.
struct Deviation {
  Exact factor;
  std::string parameter;
  bool proportional = false;
};

/// Throws an `InputError` without a place if the formula has no such form.
Deviation deviation_of(const SbmlModel& model, const Course& course, const Math& formula, const Math& observable,
                       const Exact& time);

/// Takes these estimated deviations out of the job. Throws `InputError` if the model itself depends on one.
void remove_deviations(std::set<std::string> gone, SbmlModel& model, std::vector<Unknown>& unknowns,
                       std::vector<Experiment>& experiments);

}  // namespace pavior::importer
