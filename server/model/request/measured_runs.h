// The solutions that a job measures, and what it observes of them.
#pragma once

#include "server/model/request/predictors.h"
#include "server/model/request/problem.h"

namespace pavior {

/// An observation of an output of one run.
struct TimedObservation {
  int run;
  Rational time;
  Observation observation;
  Source source;
  std::vector<Rational> predictors = {};
  std::optional<NoisyMeasurement> noise = {};
  Bounds error_bound = {};
};

struct MeasuredRuns {
  std::vector<Run> runs;       ///< one for each experiment, or several if its states depend on predictors
  std::vector<int> first_run;  ///< of each experiment
  std::vector<TimedObservation> observations;
  std::vector<std::string> deviations;  ///< the names of those that are estimated
};

/// Throws `InputError`.
MeasuredRuns read_measured_runs(const v1::Job& job, const Predictors& predictors);

/// Whether a run has no state, and no output that changes with time.
bool is_timeless(const Run& run);

}  // namespace pavior
