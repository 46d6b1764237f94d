#include "client/tables/layout/date_column.h"

#include <fmt/core.h>

#include "client/tables/layout/column_names.h"
#include "client/tables/moment.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

bool is_date_alone(std::string_view cell) {
  const std::optional<Moment> moment = parse_moment(cell);
  return moment && moment->has_date && moment->hours + moment->minutes == 0 && moment->microseconds.value_or(0) == 0;
}

bool is_clock_alone(std::string_view cell) {
  const std::optional<Moment> moment = parse_moment(cell);
  return moment && moment->has_clock && !moment->has_date;
}

bool is_day_count(std::string_view cell) {
  return !cell.empty() && cell.size() <= 5 && std::ranges::all_of(cell, is_digit);
}

bool is_called_date(const std::string& name) {
  return is_among(lower_case(split_unit(name).name), {"date", "day", "datum"});
}

}  // namespace

void DateColumn::search(const Record& row) {
  searching_ = false;
  const std::string& time = row.at(time_).text;
  for (int i = 0; i < std::ssize(header_.names); ++i) {
    const std::string &name = header_.names[i], &cell = row.at(i).text;
    if (i == time_) continue;
    if (is_clock_alone(cell) && is_time_name(name) &&
        (is_date_alone(time) || (is_day_count(time) && first_word(header_.names[time_]).starts_with("day")))) {
      findings_.warn({file_, row.line},
                     fmt::format("the clock times in {} are not read. To join them with the days, set time = {} and "
                                 "date = {} under [data]; date = false ends this warning.",
                                 in_quotes(name), toml_string(name), toml_string(header_.names[time_])));
    }
    const bool days =
        is_date_alone(cell) || (is_day_count(cell) && (first_word(name).starts_with("day") || is_called_date(name)));
    if (days && is_clock_alone(time) && (place_ < 0 || is_called_date(name))) place_ = i;
  }
}

void DateColumn::see(const Record& row) {
  if (searching_ && time_ >= 0 && time_ < std::ssize(header_.names) && !row.at(time_).text.empty()) search(row);
  if (!row.at(place_).text.empty()) last_ = row.at(place_).text;
}

void DateColumn::keep() {
  if (place_ >= 0) days_.push_back(last_);
}

void DateColumn::join(std::vector<TableRow>& rows) const {
  if (place_ < 0 || rows.empty()) return;
  const std::string name = place_ < std::ssize(header_.names) ? header_.names[place_] : "";
  if (!format_.date) {
    if (std::ranges::count(days_.begin(), days_.begin() + std::ssize(rows), days_[0]) == std::ssize(rows)) return;
    const std::string doubt =
        fmt::format("the clock times may lie on the days in {}; set date = {} or date = false under [data]",
                    in_quotes(name), toml_string(name));
    if (format_.counts_midnights)
      return findings_.warn({file_, header_.record.line}, doubt + ". Until then, only past_midnight tells the days.");
    if (!is_called_date(name) || !is_date_alone(days_[0])) throw InputError({file_, header_.record.line}, doubt);
  }
  findings_.note(fmt::format("{}: the clock times lie on the days in {}.", file_, in_quotes(name)));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    std::string& time = rows[i].values[0];
    const std::optional<Moment> clock = parse_moment(time);
    const Place place{file_, rows[i].line};
    if (!clock || !is_clock_alone(time) || clock->hours > 23)
      throw InputError(
          place,
          fmt::format(
              "{} is no time of day, such as 08:30, to join with {}; correct it, or set date = false under [data]",
              in_quotes(time), in_quotes(name)));
    if (is_day_count(days_[i])) {
      const std::int64_t microseconds = clock->microseconds.value_or(0);
      time = fmt::format("{}:{:02}:{:02}.{:06}", 24 * std::stoi(days_[i]) + clock->hours, clock->minutes,
                         microseconds / 1000000, microseconds % 1000000);
    } else if (is_date_alone(days_[i])) {
      // A date may carry the clock time of midnight.
      const std::size_t colon = days_[i].find(':');
      const std::size_t end = colon == std::string::npos ? colon : days_[i].find_last_of(" T", colon);
      time = fmt::format("{} {}", days_[i].substr(0, end), time);
    } else {
      throw InputError(place, fmt::format("{} in column {} is neither a date nor the number of a day",
                                          in_quotes(days_[i]), in_quotes(name)));
    }
  }
}

}  // namespace pavior
