// Turns timed events and later conditions into settings of states.
#pragma once

#include "client/import/definitions.h"

namespace pavior::importer {

/// The changes that an experiment makes at a time after its start.
struct Period {
  Exact time;
  std::vector<Change> changes;
};

struct Setting {
  Exact time;
  bool seen_at_once;  ///< by a measurement at that very time
  std::string state;
  Math value;  ///< of the values before that moment
  std::string cause;
};

/// Adds a state for each value that an event takes when it is triggered and assigns after a delay.
void add_keepers(SbmlModel& model);

/// In the order of time. Throws `InputError` for an event whose time or order the constants do not decide.
std::vector<Setting> settings_of(SbmlModel& model, const Values& constants, const Exact& t0,
                                 const std::vector<Period>& periods);

}  // namespace pavior::importer
