// Exact arithmetic on decimals as text, so that a change of unit rounds nothing.
#pragma once

#include <string>
#include <string_view>

namespace pavior {

/// Such as "-1.5e3", with a decimal point.
bool is_decimal(std::string_view text);

/// Of two decimals. Equal numbers get the same text.
std::string decimal_product(std::string_view a, std::string_view b);

inline std::string canonical_decimal(std::string_view decimal) { return decimal_product(decimal, "1"); }

}  // namespace pavior
