#include "server/model/request/residuals.h"

#include <fmt/core.h>

#include "server/model/request/experiments.h"
#include "server/model/request/guesses.h"

namespace pavior {
namespace {

/// Narrows the range that bears this name to the value, and counts it.
int pin(const v1::Quantity& value, google::protobuf::RepeatedPtrField<v1::Quantity>& quantities) {
  int count = 0;
  for (v1::Quantity& q : quantities) {
    if (q.name().text() != value.name().text() || !q.has_range()) continue;
    *q.mutable_range()->mutable_lo() = *q.mutable_range()->mutable_hi() = value.expression();
    q.set_logarithmic(false);
    q.clear_guess();
    ++count;
  }
  return count;
}

void pin_all(const std::vector<v1::Quantity>& at, v1::Job& job) {
  std::vector<std::string> names;
  for (const v1::Quantity& parameter : job.parameters()) names.push_back(parameter.name().text());
  for (const v1::Quantity& value : at) {
    int count = pin(value, *job.mutable_parameters()) + pin(value, *job.mutable_constants()) +
                pin(value, *job.mutable_initial());
    for (v1::Experiment& experiment : *job.mutable_experiments())
      count += pin(value, *experiment.mutable_constants()) + pin(value, *experiment.mutable_initial());
    if (count > 0) continue;
    throw InputError(place_of(value.name()), in_quotes(value.name().text()) +
                                                 " is not a parameter or an uncertain value of this job" +
                                                 suggestion(value.name().text(), names));
  }
  for (const v1::Quantity& q : job.parameters()) {
    if (!q.has_range() || decimal_of(q.range().lo()) == decimal_of(q.range().hi())) continue;
    throw InputError(place_of(q.name()),
                     fmt::format("no value is given for {}; add {}=VALUE to --at, or give it a guess",
                                 in_quotes(q.name().text()), printable(q.name().text())));
  }
}

/// The values are wanted as they were measured, whatever their errors.
void drop_errors(google::protobuf::RepeatedPtrField<v1::Series>& all) {
  for (v1::Series& series : all) {
    series.clear_noise();
    series.mutable_abs()->set_text("0");
    for (v1::Measurement& m : *series.mutable_measurements()) m.clear_sd();
  }
}

}  // namespace

std::vector<Problem> make_residuals(const v1::ResidualsRequest& request) {
  v1::Job job = request.job();
  const int count = experiment_count(job);
  pin_all(with_guesses(job, request.at()), job);
  job.clear_search();
  job.clear_constraints();
  job.clear_derived();
  drop_errors(*job.mutable_series());
  google::protobuf::RepeatedPtrField<v1::Experiment> experiments;
  experiments.Swap(job.mutable_experiments());

  std::vector<Problem> problems;
  for (int e = 0; e < count; ++e) {
    if (!experiments.empty()) {
      job.clear_experiments();
      job.add_experiments()->Swap(&experiments[e]);
      drop_errors(*job.mutable_experiments(0)->mutable_series());
    }
    if (std::ranges::all_of(series_of(job, 0), [](const v1::Series& s) { return s.measurements().empty(); })) continue;
    Problem& problem = problems.emplace_back(make_problem(job, true));
    for (Source& source : problem.sources) source.experiment = e;
    for (Observation& observation : problem.system.observations)
      observation = unbounded_observation(observation.output);
  }
  if (problems.empty()) throw InputError({job.file()}, "the job has no measurements: it needs [data] and [errors]");
  return problems;
}

}  // namespace pavior
