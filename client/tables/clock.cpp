#include "client/tables/clock.h"

#include <fmt/core.h>

#include <chrono>

#include "client/tables/moment.h"

namespace pavior {
namespace {

constexpr std::int64_t kMillion = 1000000, kMinute = 60 * kMillion, kDay = 1440 * kMinute;
constexpr std::int64_t kMorning = 7 * 60 * kMinute;  // few experiments begin earlier by the wall clock

[[noreturn]] void refuse(const TimeCell& cell, std::string_view cause) {
  throw InputError(cell.place, fmt::format("{} {}", in_quotes(cell.text), cause));
}

std::int64_t days_of(const Moment& moment, const std::string& order, const TimeCell& cell) {
  const std::string& own = moment.order.empty() ? order : moment.order;
  if (own.empty()) refuse(cell, R"(can be read as several dates; set date_order = "dmy", "mdy" or "ymd" under [data])");
  const int year = moment.date[own.find('y')], month = moment.date[own.find('m')], day = moment.date[own.find('d')];
  const std::chrono::year_month_day date(std::chrono::year(year + (!moment.short_year ? 0
                                                                   : year < 69        ? 2000
                                                                                      : 1900)),
                                         std::chrono::month(std::min(month, 99)), std::chrono::day(std::min(day, 99)));
  if (!date.ok()) refuse(cell, "is no date of the calendar, in the order " + own);
  return std::chrono::sys_days(date).time_since_epoch().count();
}

/// A day above 12 tells the order, unless the year may come first too.
std::string order_of(std::span<const Moment> moments) {
  for (const Moment& moment : moments) {
    if (moment.has_date && moment.order.empty() && !moment.short_year && std::max(moment.date[0], moment.date[1]) > 12)
      return moment.date[0] > 12 ? "dmy" : "mdy";
  }
  return "";
}

bool has_two_fields(const Moment& moment) {
  return moment.has_clock && !moment.has_date && !moment.microseconds && !moment.twelve_hours;
}

}  // namespace

std::vector<Clock::Instant> Clock::read(std::span<const TimeCell> cells) {
  std::vector<Moment> moments;
  for (const TimeCell& cell : cells) {
    const std::optional<Moment> moment = parse_moment(cell.text);
    if (!moment) refuse(cell, "is not a date or a clock time, such as 2025-03-14 08:30");
    const bool stopwatch = moment->hours > 23 || (moment->hours == 0 && microseconds_in(format_.unit) <= kMinute);
    if (has_two_fields(*moment) && stopwatch && format_.clock.empty())
      refuse(cell, R"(may be hours and minutes, or minutes and seconds; set clock = "h:mm" or "m:ss" under [data])");
    moments.push_back(*moment);
  }
  if (format_.date_order.empty()) format_.date_order = order_of(moments);

  // Python writes a duration below one day as a clock time.
  const bool elapsed = std::ranges::any_of(moments, [](const Moment& m) { return m.duration.has_value(); });
  std::vector<Instant> instants;
  std::int64_t days = 0, previous = 0;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const Moment& m = moments[i];
    const std::int64_t tick = has_two_fields(m) && format_.clock == "m:ss" ? kMillion : kMinute;
    const std::int64_t clock = (m.hours * 60 + m.minutes - m.zone_minutes) * tick + m.microseconds.value_or(0);
    time_of_day_ = time_of_day_ || m.twelve_hours || m.has_zone;
    stopwatch_ = stopwatch_ || m.hours > 23 || tick == kMillion;
    if (elapsed && (m.has_date || m.twelve_hours || m.has_zone))
      refuse(cells[i], "is a moment, but other cells are durations");
    if (m.has_date) {
      days = days_of(m, format_.date_order, cells[i]);
    } else if (!elapsed && i > 0 && clock < previous && previous < kDay && tick == kMinute) {
      if (!format_.past_midnight)
        refuse(cells[i], "may be on the next day, or out of order; set past_midnight = true or false under [data]");
      days += *format_.past_midnight ? 1 : 0;
    }
    previous = clock;
    instants.push_back({m.duration.value_or(days * kDay + clock), m.has_date, m.has_zone, elapsed, cells[i]});
  }
  return instants;
}

void Clock::admit(std::span<const Instant> instants) {
  if (!format_.start.text.empty() || instants[0].elapsed) return;
  const Instant& earliest = *std::ranges::min_element(instants, {}, &Instant::microseconds);
  if (!start_ || earliest.microseconds < start_->microseconds) start_ = earliest;
}

void Clock::admit_to_start(std::span<const TimeCell> cells) {
  if (!format_.unit.empty()) admit(read(cells));
}

std::vector<std::string> Clock::convert(std::span<const TimeCell> cells, bool sets_start) {
  const std::int64_t unit = microseconds_in(format_.unit);
  const auto is_moment = [](const TimeCell& cell) { return parse_moment(cell.text).has_value(); };
  if (const auto moment = std::ranges::find_if(cells, is_moment); unit == 0)
    refuse(moment == cells.end() ? cells[0] : *moment,
           R"(is a date, a clock time or a duration; set time_unit = "s", "min", "h" or "d" under [data])");
  const std::vector<Instant> instants = read(cells);
  if (!start_ && !format_.start.text.empty()) start_ = read({&format_.start, 1})[0];
  if (!start_ && sets_start) admit(instants);
  const Instant zero{0, false, false, true, {}};
  if (!start_ && !instants[0].elapsed)
    refuse(cells[0], "needs the moment at which time is 0; set start = \"...\" under [data]");
  const Instant& start = !start_ || (instants[0].elapsed && !start_->elapsed) ? zero : *start_;

  std::vector<std::string> times;
  for (const Instant& instant : instants) {
    if (instant.has_date != start.has_date || instant.has_zone != start.has_zone) {
      refuse(instant.cell,
             fmt::format("cannot be compared with {}: only one of them has a {}", in_quotes(start.cell.text),
                         instant.has_date != start.has_date ? "date" : "time zone"));
    }
    const std::int64_t since = instant.microseconds - start.microseconds, common = std::gcd(since, unit);
    times.push_back(common == unit ? std::to_string(since / unit)
                                   : fmt::format("{}/{}", since / common, unit / common));
  }
  return times;
}

void Clock::report(TableFindings& findings) const {
  if (!start_ || !format_.start.text.empty()) return;
  const TimeCell& cell = start_->cell;
  const Place line{cell.place.file, cell.place.line};
  findings.note(fmt::format("{}t = 0 is the earliest time, {}, and t counts in {}.", line.prefix(),
                            in_quotes(cell.text), format_.unit));
  if (start_->has_date || time_of_day_ || start_->microseconds == 0 ||
      (start_->microseconds >= kMorning && !stopwatch_))
    return;
  findings.warn(
      line,
      fmt::format(
          R"(the earliest time, {}, is taken for t = 0. If these times count from zero, set start = "0:00:00" under [data]; any start ends this warning.)",
          in_quotes(cell.text)));
}

}  // namespace pavior
