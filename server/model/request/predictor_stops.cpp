#include "server/model/request/predictor_stops.h"

#include <fmt/core.h>

#include <utility>

#include "server/model/limits.h"

namespace pavior {

void schedule_predictors(Compiled& compiled, std::span<const int> inputs,
                         std::span<const std::vector<Rational>* const> rows) {
  System& system = compiled.system;
  const std::size_t timed = system.scheduled.size();
  std::vector<int> places;
  for (int place = 0; place < std::ssize(inputs); ++place) {
    const auto slot = std::ranges::find(compiled.inputs, inputs[place]);
    if (slot == compiled.inputs.end()) continue;
    places.push_back(place);
    system.scheduled.push_back(static_cast<int>(slot - compiled.inputs.begin()));
  }
  if (places.empty()) return;

  const std::vector<Bounds> in_time = std::exchange(system.schedule, {});
  const auto add_row = [&](int timed_row, int observation) {
    if (system.schedule.size() + system.scheduled.size() > limits::kScheduleValues) {
      throw InputError({}, fmt::format("the predictors, inputs and doses may set at most {} values in all",
                                       limits::kScheduleValues));
    }
    std::ranges::copy(std::span(in_time).subspan(timed_row * timed, timed), std::back_inserter(system.schedule));
    for (const int place : places) system.schedule.push_back(enclose((*rows[observation])[place]));
    return static_cast<int>(system.schedule.size() / system.scheduled.size()) - 1;
  };
  const auto same = [&](int i, int j) {
    return std::ranges::all_of(places, [&](int place) { return (*rows[i])[place] == (*rows[j])[place]; });
  };
  int next = 0;
  for (const Stop& whole : std::exchange(system.stops, {})) {
    Stop part = whole;
    do {
      const int first = std::min(next, static_cast<int>(rows.size()) - 1);
      while (next < whole.observations_end && same(first, next)) ++next;
      const int way = part.way;
      part.observations_end = next;
      part.here = add_row(whole.here, first);
      part.way = way == whole.here ? part.here : add_row(way, first);
      system.stops.push_back(part);
      part.since_previous = {0, 0};
      part.way = whole.here;
    } while (next < whole.observations_end);
  }
}

}  // namespace pavior
