// Turns dates, clock times and durations into the model's time.
#pragma once

#include <optional>
#include <span>

#include "client/tables/findings.h"

namespace pavior {

struct TimeCell {
  std::string text;
  Place place;
};

/// The keys of [data] that say how to read times. Empty where they are not given.
struct TimeFormat {
  std::string unit, date_order, clock;
  TimeCell start;
  std::optional<bool> past_midnight;
};

class Clock {
 public:
  explicit Clock(TimeFormat format) : format_(std::move(format)) {}

  /// The time since the start, in the unit, as a whole number or a quotient. Without a `start`, the first cells with
  /// `sets_start` begin at their earliest. A duration is the time itself. Throws `InputError`.
  std::vector<std::string> convert(std::span<const TimeCell> cells, bool sets_start);

  /// Lets the cells of several columns share the earliest of them as their start. It comes before `convert`.
  void admit_to_start(std::span<const TimeCell> cells);

  /// Says which moment it took for the start, if the job names none.
  void report(TableFindings& findings) const;

 private:
  struct Instant {
    std::int64_t microseconds;
    bool has_date, has_zone, elapsed;
    TimeCell cell;
  };

  std::vector<Instant> read(std::span<const TimeCell> cells);
  void admit(std::span<const Instant> instants);

  TimeFormat format_;
  std::optional<Instant> start_;
  bool time_of_day_ = false, stopwatch_ = false;  ///< some cell can only be that
};

}  // namespace pavior
