// Turns dates and clock times into the model's time.
#pragma once

#include <optional>
#include <span>

#include "common/input_error.h"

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

/// 0 for an unknown unit.
std::int64_t microseconds_in(std::string_view unit);

class Clock {
 public:
  explicit Clock(TimeFormat format) : format_(std::move(format)) {}

  /// The time since the start, in the unit, as a whole number or a quotient. Without a `start`, the first cells with
  /// `sets_start` begin at their earliest. Throws `InputError`.
  std::vector<std::string> convert(std::span<const TimeCell> cells, bool sets_start);

 private:
  struct Instant {
    std::int64_t microseconds;
    bool has_date, has_zone;
    TimeCell cell;
  };

  std::vector<Instant> read(std::span<const TimeCell> cells);

  TimeFormat format_;
  std::optional<Instant> start_;
};

}  // namespace pavior
