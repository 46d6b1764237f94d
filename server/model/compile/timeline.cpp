#include "server/model/compile/timeline.h"

#include <fmt/core.h>

#include <utility>

#include "server/model/limits.h"

namespace pavior {

Timeline::Timeline(Compiled& compiled, Rational t0)
    : system_(compiled.system), schedules_(compiled.schedules), now_(std::move(t0)) {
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
  const int way = row(time, time == now_), here = row(time, true);
  system_.stops.push_back(
      {enclose(time), enclose(time - now_), static_cast<int>(system_.observations.size()), way, here});
  now_ = time;
}

// Two values with the same enclosure may differ, by a dose that the sieve must not miss.
int Timeline::row(const Rational& time, bool at_it) {
  std::vector<Bounds> values;
  bool same = rows_ > 0;
  places_.resize(schedules_.size());
  for (std::size_t k = 0; k < schedules_.size(); ++k) {
    const Schedule& schedule = schedules_[k];
    const std::size_t place = at_it ? schedule.index_at(time) : schedule.index_before(time);
    const Bounds value = values.emplace_back(at_it ? schedule.value_at(time) : schedule.values[place]);
    const bool moved = std::exchange(places_[k], place) != place;
    if (!same) continue;
    const Bounds last = system_.schedule[(rows_ - 1) * schedules_.size() + k];
    same = value.lo == last.lo && value.hi == last.hi && (!moved || value.lo == value.hi);
  }
  if (same) return rows_ - 1;
  if (system_.schedule.size() + values.size() > limits::kScheduleValues) {
    throw InputError({}, fmt::format("the inputs and doses may set at most {} values in all", limits::kScheduleValues));
  }
  system_.schedule.insert(system_.schedule.end(), values.begin(), values.end());
  return rows_++;
}

}  // namespace pavior
