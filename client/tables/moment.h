// Reads a date, a clock time, both, or a duration, as far as one cell can tell.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace pavior {

struct Moment {
  bool has_date = false, has_clock = false, has_zone = false;

  std::array<int, 3> date{};  ///< as written
  std::string order;          ///< of those, such as "ymd"; empty if the cell does not tell
  bool short_year = false;

  int hours = 0, minutes = 0;
  std::optional<std::int64_t> microseconds;  ///< within the minute
  bool twelve_hours = false;
  int zone_minutes = 0;

  std::optional<std::int64_t> duration;  ///< microseconds, of a cell such as "1 h 30 min"; then nothing else is set
};

/// 0 for an unknown unit.
std::int64_t microseconds_in(std::string_view unit);

/// Nothing if the text has another form. The date is not checked against the calendar.
std::optional<Moment> parse_moment(std::string_view text);

/// False also where a cell does not tell the order of its date, unless both are written alike.
bool is_same_moment(const Moment& a, const Moment& b);

}  // namespace pavior
