// From what is done in an experiment to the values that a job states for it.
#pragma once

#include "client/import/events.h"

namespace pavior::importer {

/// With nothing set, it is the model as it is.
struct Protocol {
  std::string name;
  Place place;
  Exact t0 = 0;
  /// They replace the model's own values before its initial assignments are worked out.
  std::vector<Change> first;
  /// If present, the model first comes to rest, and these apply at t0.
  std::optional<std::vector<Change>> after_rest;
  std::vector<Period> later;
  bool measured_at_rest = false;
  /// PEtab 1 leaves open whether a constant's initial assignment is worked out again after the rest.
  bool assigns_once = true;
};

struct Course {
  Exact t0;
  Values constants, initial;
  Values resting_constants, resting_initial;  ///< of [steady_state]
  std::vector<Setting> settings;
};

/// The model's rules must be resolved. Throws `InputError`.
Course course_of(SbmlModel& model, const Protocol& protocol);

}  // namespace pavior::importer
