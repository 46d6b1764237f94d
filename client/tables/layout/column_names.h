// What a column's name says.
#pragma once

#include <string>
#include <string_view>

namespace pavior {

/// With one space for each run of spaces and line breaks, and without a spreadsheet's leading apostrophe.
std::string tidy_name(std::string_view name);

/// "x (mg/L)" and "x [mg/L]" are the quantity "x" in the unit "mg/L". "t/h", "t in h" and "t_h" name a unit of time.
struct NameAndUnit {
  std::string name, unit;
};
NameAndUnit split_unit(std::string_view header);

/// A unit of time, also one without a fixed length. In any case.
bool is_time_unit(std::string_view word);

/// Whether the first word is one such as "t", "time" or "days". A "T" in degrees is none.
bool is_time_name(std::string_view header);

/// The first word, in lower case.
std::string first_word(std::string_view header);

}  // namespace pavior
