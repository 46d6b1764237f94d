#include "client/tables/decimal_text.h"

#include <algorithm>
#include <charconv>

namespace pavior {
namespace {

constexpr long long kLargestExponent = 1000000000;  // far beyond what a job may hold, and safe to add
constexpr long long kMostZeros = 20;                // that are written out in place of an exponent

/// digits * 10^exponent
struct Digits {
  bool negative;
  std::string digits;
  long long exponent = 0;
};

Digits digits_of(std::string_view text) {
  Digits number{text.starts_with('-'), {}};
  const std::size_t e = std::min(text.find_first_of("eE"), text.size());
  if (e < text.size()) {
    const long long written = std::strtoll(std::string(text.substr(e + 1)).c_str(), nullptr, 10);
    number.exponent = std::clamp(written, -kLargestExponent, kLargestExponent);
  }
  bool fraction = false;
  for (const char c : text.substr(0, e)) {
    fraction = fraction || c == '.';
    if (c < '0' || c > '9') continue;
    number.digits += c;
    number.exponent -= fraction ? 1 : 0;
  }
  return number;
}

std::string written_out(Digits number) {
  std::string& digits = number.digits;
  digits.erase(0, digits.find_first_not_of('0'));
  if (digits.empty()) return "0";
  for (; digits.back() == '0'; ++number.exponent) digits.pop_back();
  const long long point = std::ssize(digits) + number.exponent;
  if (number.exponent > kMostZeros || point < -kMostZeros) {
    digits += "e" + std::to_string(number.exponent);
  } else if (number.exponent >= 0) {
    digits.append(number.exponent, '0');
  } else {
    point > 0 ? digits.insert(point, ".") : digits.insert(0, "0." + std::string(-point, '0'));
  }
  return (number.negative ? "-" : "") + digits;
}

}  // namespace

bool is_decimal(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error != std::errc::invalid_argument && end == text.data() + text.size() &&
         text.find_first_of("iInN") == std::string_view::npos;
}

std::string decimal_product(std::string_view a, std::string_view b) {
  const Digits x = digits_of(a), y = digits_of(b);
  std::string digits(x.digits.size() + y.digits.size(), '0');
  for (std::size_t i = x.digits.size(); i-- > 0;) {
    int carry = 0;
    for (std::size_t j = y.digits.size(); j-- > 0; carry /= 10) {
      carry += (digits[i + j + 1] - '0') + (x.digits[i] - '0') * (y.digits[j] - '0');
      digits[i + j + 1] = static_cast<char>('0' + carry % 10);
    }
    digits[i] = static_cast<char>('0' + carry);
  }
  return written_out({x.negative != y.negative, digits, x.exponent + y.exponent});
}

}  // namespace pavior
