#include "server/model/compile/timeline.h"

#include <fmt/core.h>

#include "server/model/limits.h"

namespace pavior {

Timeline::Timeline(Compiled& compiled, Rational t0)
    : system_(compiled.system),
      switches_(compiled.switching_times),
      schedules_(compiled.schedules),
      now_(std::move(t0)),
      changes_(switches_) {
  for (const Schedule& schedule : schedules_)
    changes_.insert(changes_.end(), std::ranges::upper_bound(schedule.times, now_), schedule.times.end());
  std::ranges::sort(changes_);
}

void Timeline::observe(const Rational& time, const Observation& observation) {
  for (; next_ < changes_.size() && changes_[next_] < time; ++next_) stop_at(changes_[next_]);
  stop_at(time);
  system_.observations.push_back(observation);
  ++system_.stops.back().observations_end;
}

void Timeline::stop_at(const Rational& time) {
  if (time == now_ && !system_.stops.empty()) return;
  const auto phase = static_cast<int>(std::ranges::lower_bound(switches_, time) - switches_.begin());
  const int way = row(time, time == now_), here = row(time, true);
  system_.stops.push_back(
      {enclose(time), enclose(time - now_), static_cast<int>(system_.observations.size()), phase, way, here});
  now_ = time;
}

int Timeline::row(const Rational& time, bool at_it) {
  std::vector<std::size_t> passed;
  for (const Schedule& schedule : schedules_) {
    const auto& times = schedule.times;
    passed.push_back(
        (at_it && schedule.early ? std::ranges::upper_bound(times, time) : std::ranges::lower_bound(times, time)) -
        times.begin());
  }
  if (rows_ > 0 && passed == last_row_) return rows_ - 1;
  if (system_.schedule.size() + passed.size() > limits::kScheduleValues) {
    throw InputError({}, fmt::format("the inputs and doses may set at most {} values in all", limits::kScheduleValues));
  }
  for (std::size_t k = 0; k < passed.size(); ++k) system_.schedule.push_back(schedules_[k].values[passed[k]]);
  last_row_ = std::move(passed);
  return rows_++;
}

}  // namespace pavior
