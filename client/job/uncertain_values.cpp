#include "client/job/uncertain_values.h"

#include <fmt/core.h>

#include <cmath>
#include <map>

#include "client/results/result_files.h"

namespace pavior {
namespace {

void pin_ranges(google::protobuf::RepeatedPtrField<v1::Quantity>& quantities, const std::function<bool()>& upper) {
  for (v1::Quantity& quantity : quantities) {
    if (!quantity.has_range()) continue;
    v1::Range& range = *quantity.mutable_range();
    const v1::Text end = upper() ? range.hi() : range.lo();
    *range.mutable_lo() = *range.mutable_hi() = end;
  }
}

void pin_rows(v1::Series& input, const std::function<bool()>& upper) {
  std::map<double, bool> ends;  // rows for the same time must go on agreeing
  for (v1::Measurement& row : *input.mutable_measurements()) {
    const double value = rough_value(row.value());
    const double bound = rough_value(row.abs().empty() ? input.abs().text() : row.abs()) +
                         rough_value(row.rel().empty() ? input.rel().text() : row.rel()) * std::abs(value);
    row.clear_abs();
    row.clear_rel();
    if (bound == 0) continue;
    const bool up = ends.try_emplace(rough_value(row.time()), upper()).first->second;
    row.set_value(fmt::format("{}", up ? value + bound : value - bound));
  }
  input.clear_abs();
  input.clear_rel();
}

/// A job or an experiment.
template <class Sections>
void pin_sections(Sections& sections, const std::function<bool()>& upper) {
  pin_ranges(*sections.mutable_constants(), upper);
  pin_ranges(*sections.mutable_initial(), upper);
  for (v1::Input& input : *sections.mutable_inputs()) pin_rows(*input.mutable_values(), upper);
}

}  // namespace

v1::Job at_extremes(v1::Job job, const std::function<bool()>& upper) {
  pin_sections(job, upper);
  for (v1::Experiment& experiment : *job.mutable_experiments()) pin_sections(experiment, upper);
  return job;
}

}  // namespace pavior
