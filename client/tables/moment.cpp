#include "client/tables/moment.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "client/tables/decimal_text.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr std::string_view kDigits = "0123456789", kLetters = "abcdefghijklmnopqrstuvwxyz";

std::string_view take(std::string_view& text, std::string_view allowed) {
  const std::string_view taken = text.substr(0, text.find_first_not_of(allowed));
  text.remove_prefix(taken.size());
  return taken;
}

bool skip(std::string_view& text, std::string_view word) {
  if (!text.starts_with(word)) return false;
  text.remove_prefix(word.size());
  return true;
}

/// -1 unless there are `fewest` to `most` digits.
int take_number(std::string_view& text, std::size_t fewest, std::size_t most) {
  const std::string_view digits = take(text, kDigits);
  return digits.size() < fewest || digits.size() > most ? -1 : std::stoi(std::string(digits));
}

int month_named(std::string_view word) {
  constexpr std::string_view kMonths[] = {"january", "february", "march",     "april",   "may",      "june",
                                          "july",    "august",   "september", "october", "november", "december"};
  const auto* found =
      std::ranges::find_if(kMonths, [&](auto month) { return word.size() >= 3 && month.starts_with(word); });
  return found == std::end(kMonths) ? -1 : static_cast<int>(found - kMonths) + 1;
}

bool read_date(std::string_view text, Moment& moment) {
  int named = -1;
  std::array<std::size_t, 3> lengths{};
  std::string separators;
  for (int i = 0; i < 3; ++i) {
    const std::size_t before = text.size();
    const std::string_view word = take(text, kLetters);
    if (!word.empty() && (named >= 0 || i == 2)) return false;
    named = word.empty() ? named : i;
    moment.date[i] = word.empty() ? take_number(text, 1, 4) : month_named(word);
    lengths[i] = word.empty() ? before - text.size() : 1;
    if (moment.date[i] < 0 || lengths[i] == 3) return false;
    if (i < 2) separators += take(text, "-/., ");
  }
  const bool year_first = lengths[0] == 4;
  if (!text.empty() || lengths[1] == 4 || (year_first ? lengths[2] == 4 : lengths[2] == 1)) return false;
  if (named < 0 && separators != "--" && separators != "//" && separators != "..") return false;
  moment.has_date = true;
  moment.short_year = !year_first && lengths[2] == 2;
  moment.order = year_first ? "ymd" : named == 0 ? "mdy" : named == 1 || separators == ".." ? "dmy" : "";
  return true;
}

bool read_zone(std::string_view text, Moment& moment) {
  moment.has_zone = !text.empty();
  if (text.empty() || text == "z" || text == "utc" || text == "gmt") return true;
  const int sign = skip(text, "-") ? -1 : skip(text, "+") ? 1 : 0;
  std::string digits(text);
  std::erase(digits, ':');
  if (sign == 0 || (digits.size() != 2 && digits.size() != 4) || digits.find_first_not_of(kDigits) != std::string::npos)
    return false;
  digits.resize(4, '0');
  moment.zone_minutes = sign * (std::stoi(digits) / 100 * 60 + std::stoi(digits) % 100);
  return true;
}

bool read_clock(std::string_view text, Moment& moment) {
  moment.has_clock = true;
  moment.hours = take_number(text, 1, 7);
  moment.minutes = skip(text, ":") ? take_number(text, 2, 2) : -1;
  if (moment.hours < 0 || moment.minutes < 0 || moment.minutes > 59) return false;
  if (skip(text, ":")) {
    const int seconds = take_number(text, 2, 2);
    std::string fraction(skip(text, ".") || skip(text, ",") ? take(text, kDigits) : "");
    if (seconds < 0 || seconds > 59 || fraction.find_first_not_of('0', 6) != std::string::npos) return false;
    fraction.resize(6, '0');
    moment.microseconds = seconds * 1000000 + std::stoi(fraction);
  }
  text = trimmed(text);
  const bool afternoon = skip(text, "pm");
  moment.twelve_hours = afternoon || skip(text, "am");
  if (moment.twelve_hours && (moment.hours < 1 || moment.hours > 12)) return false;
  if (moment.twelve_hours) moment.hours = moment.hours % 12 + (afternoon ? 12 : 0);
  return read_zone(trimmed(text), moment);
}

/// Such as "1.5 h", "1h30m", "PT90M" or "2 days 01:30:00", in lower case.
std::optional<std::int64_t> read_duration(std::string_view text) {
  constexpr std::size_t kMostDigits =
      17;  // of a term's microseconds: 3,000 years, and the sum of terms cannot overflow
  const int sign = skip(text, "-") ? -1 : 1;
  const bool iso = skip(text, "p");
  // Alone, "m" may be months or metres.
  bool m_is_minutes = !iso && text.find_first_of("hs") != std::string_view::npos;
  std::optional<std::int64_t> sum;
  while (!text.empty()) {
    // Python writes a negative duration as negative days and a positive rest.
    if (Moment rest; sum && text.find(':') != std::string_view::npos) {
      skip(text, "+");
      if (!read_clock(text, rest) || rest.twelve_hours || rest.has_zone || rest.hours > 23) return std::nullopt;
      return *sum + (rest.hours * 60 + rest.minutes) * microseconds_in("min") + rest.microseconds.value_or(0);
    }
    if (iso && skip(text, "t")) m_is_minutes = true;
    const std::string_view number = take(text, "0123456789.");
    take(text, " ");
    const std::string_view word = iso ? text.substr(0, 1) : text.substr(0, text.find_first_not_of(kLetters));
    text.remove_prefix(word.size());
    take(text, ", ");
    const std::int64_t unit = microseconds_in(word == "m" && m_is_minutes ? "min" : word);
    if (unit == 0 || !is_decimal(number)) return std::nullopt;
    const std::string term = decimal_product(number, std::to_string(unit));
    if (term.size() > kMostDigits || term.find_first_not_of(kDigits) != std::string::npos) return std::nullopt;
    sum = sum.value_or(0) + sign * std::stoll(term);
  }
  return sum;
}

}  // namespace

std::int64_t microseconds_in(std::string_view unit) {
  constexpr std::int64_t kSecond = 1000000, kMinute = 60 * kSecond, kHour = 60 * kMinute, kDay = 24 * kHour;
  static const std::map<std::string_view, std::int64_t> kUnits{{"us", 1},
                                                               {"µs", 1},
                                                               {"μs", 1},
                                                               {"microsecond", 1},
                                                               {"ms", 1000},
                                                               {"msec", 1000},
                                                               {"millisecond", 1000},
                                                               {"s", kSecond},
                                                               {"sec", kSecond},
                                                               {"second", kSecond},
                                                               {"min", kMinute},
                                                               {"minute", kMinute},
                                                               {"h", kHour},
                                                               {"hr", kHour},
                                                               {"hour", kHour},
                                                               {"d", kDay},
                                                               {"day", kDay},
                                                               {"wk", 7 * kDay},
                                                               {"week", 7 * kDay}};
  if (!kUnits.contains(unit) && unit.size() > 2 && unit.ends_with('s')) unit.remove_suffix(1);
  return kUnits.contains(unit) ? kUnits.at(unit) : 0;
}

bool is_same_moment(const Moment& a, const Moment& b) {
  const auto key = [](const Moment& m) {
    std::array<int, 3> date = m.date;
    if (!m.order.empty()) date = {m.date[m.order.find('y')], m.date[m.order.find('m')], m.date[m.order.find('d')]};
    return std::tuple(date, m.order.empty(), m.hours, m.minutes, m.microseconds.value_or(0), m.zone_minutes,
                      m.duration);
  };
  return key(a) == key(b);
}

std::optional<Moment> parse_moment(std::string_view text) {
  if (text.size() < 2 || text.size() > 60 || is_decimal(text)) return std::nullopt;
  const std::string lower = lower_case(std::string(trimmed(text)));
  std::string_view date = lower;
  Moment moment;
  moment.duration = read_duration(lower);
  if (moment.duration) return moment;
  if (const std::size_t colon = date.find(':'); colon != std::string_view::npos) {
    const std::size_t start = colon == 0 ? 0 : date.find_last_not_of(kDigits, colon - 1) + 1;
    if (!read_clock(date.substr(start), moment)) return std::nullopt;
    if (start == 0) return moment;
    date = date.substr(0, date.find_last_not_of("t, ", start - 1) + 1);
  }
  return read_date(date, moment) && moment.hours < 24 ? std::optional(moment) : std::nullopt;
}

}  // namespace pavior
