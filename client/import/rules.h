// Brings a model into the form of a job: each name a constant, a definition or a state.
#pragma once

#include "client/import/sbml/sbml_model.h"

namespace pavior::importer {

/// Solves the algebraic rules, writes out rateOf, finds the species that their compartment dilutes, and refuses what a
/// job could not decide. All that events and conditions step, and all that is estimated, must be marked before.
void resolve_rules(SbmlModel& model);

}  // namespace pavior::importer
