#include "client/tables/layout/column_names.h"

#include "client/tables/moment.h"
#include "client/tables/text_file.h"

namespace pavior {

std::string tidy_name(std::string_view name) {
  std::string text(trimmed(name.starts_with('\'') ? name.substr(1) : name));
  for (const char* space : {"\n", "\t", "\u00a0", "\u202f"}) replace_all(text, space, " ");
  for (const auto& [wide, plain] : {std::pair("（", "("), {"）", ")"}, {"［", "["}, {"］", "]"}})
    replace_all(text, wide, plain);
  replace_all(text, "\u00b5", "\u03bc");  // the micro sign and the Greek letter look the same
  text.erase(std::unique(text.begin(), text.end(), [](char a, char b) { return a == ' ' && b == ' '; }), text.end());
  return text;
}

bool is_time_unit(std::string_view word) {
  const std::string lower = lower_case(std::string(word));
  return microseconds_in(lower) > 0 || is_among(lower, {"ns", "month", "months", "yr", "yrs", "year", "years"});
}

NameAndUnit split_unit(std::string_view header) {
  const std::string text = tidy_name(header);
  const auto split = [&](std::size_t end, std::size_t from, std::size_t to) {
    return NameAndUnit{std::string(trimmed(text.substr(0, end))), std::string(trimmed(text.substr(from, to - from)))};
  };
  if (text.ends_with(')') || text.ends_with(']')) {
    const char close = text.back(), open = close == ')' ? '(' : '[';
    int depth = 0;
    for (std::size_t at = text.size(); at-- > 0;) {
      depth += text[at] == close ? 1 : text[at] == open ? -1 : 0;
      if (depth > 0) continue;
      const NameAndUnit parts = split(at, at + 1, text.size() - 1);
      if (is_among(lower_case(parts.name), {"log", "ln", "log10", "log2", "lg", "exp", "sqrt"})) return {text, ""};
      return parts.unit == "t" ? NameAndUnit{parts.name, ""} : parts;  // as in x(t)
    }
  }
  // Elsewhere "A/s" may be a quotient, and "x_d" a name of its own.
  const std::size_t last = text.find_last_of(" _/,.");
  if (last == std::string::npos || !is_among(first_word(text), {"t", "time", "elapsed"}) ||
      !is_time_unit(text.substr(last + 1)))
    return {text, ""};
  const std::size_t end = text.find_last_not_of(" _/,.", last) + 1;
  return split(end > 3 && text.substr(end - 3, 3) == " in" ? end - 3 : end, last + 1, text.size());
}

std::string first_word(std::string_view header) {
  const std::string text = tidy_name(header);
  return lower_case(text.substr(0, text.find_first_of(" _([./,0123456789")));
}

bool is_time_name(std::string_view header) {
  const std::string word = first_word(header);
  if (word != "t")
    return (word.size() > 2 && is_time_unit(word)) ||
           is_among(word, {"time", "times", "timestamp", "timepoint", "datetime", "date", "elapsed", "zeit", "temps",
                           "tiempo"});
  const std::string unit = lower_case(split_unit(header).unit);
  return unit.find("°") == std::string::npos && unit.find("º") == std::string::npos && !unit.starts_with("deg") &&
         !is_among(unit, {"k", "c", "f", "℃", "kelvin", "celsius"});
}

}  // namespace pavior
