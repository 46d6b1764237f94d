#include "server/model/expression/decimal.h"

#include <fmt/core.h>
#include <mpfr.h>

#include <cmath>

#include "server/model/limits.h"

#include "common/mpfr_cache.h"

namespace pavior {
namespace {

std::size_t skip_digits(std::string_view text, std::size_t at) {
  while (at < text.size() && text[at] >= '0' && text[at] <= '9') ++at;
  return at;
}

mpz_class power_of_ten(std::size_t exponent) {
  mpz_class power;
  mpz_ui_pow_ui(power.get_mpz_t(), 10, exponent);
  return power;
}

// Two roundings in one direction give the same as one, so subnormal results are right too.
double rounded(const Rational& x, mpfr_rnd_t direction) {
  MPFR_DECL_INIT(value, 53);
  mpfr_set_q(value, x.get_mpq_t(), direction);
  return mpfr_get_d(value, direction) + 0.0;
}

}  // namespace

std::size_t decimal_length(std::string_view text) {
  std::size_t end = skip_digits(text, 0);
  if (end < text.size() && text[end] == '.') {
    end = skip_digits(text, end + 1);
    if (end == 1) return 0;
  }
  if (end == 0 || end == text.size() || (text[end] != 'e' && text[end] != 'E')) return end;
  const std::size_t digits = end + (end + 1 < text.size() && (text[end + 1] == '+' || text[end + 1] == '-') ? 2 : 1);
  return skip_digits(text, digits) > digits ? skip_digits(text, digits) : end;
}

Rational parse_decimal(std::string_view text, const Place& place) {
  const std::string_view body = text.substr(text.starts_with('-') || text.starts_with('+') ? 1 : 0);
  if (body.empty() || decimal_length(body) != body.size()) {
    throw InputError(place, in_quotes(text) + " is not a finite decimal number");
  }
  if (body.size() > limits::kNumberLength) {
    throw InputError(place, fmt::format("a number may have at most {} characters", limits::kNumberLength));
  }
  const std::size_t mark = std::min(body.find_first_of("eE"), body.size());
  std::string digits(body.substr(0, mark));
  long exponent = mark < body.size() ? std::strtol(std::string(body.substr(mark + 1)).c_str(), nullptr, 10) : 0;
  const auto out_of_range = [&] {
    return InputError(place, in_quotes(text) + " is out of range: numbers go from 1e-999 to 1.79e308 in size");
  };
  if (exponent < -999 || exponent > 999) throw out_of_range();
  if (const std::size_t point = digits.find('.'); point != std::string::npos) {
    digits.erase(point, 1);
    exponent -= static_cast<long>(digits.size() - point);
  }
  Rational value(mpz_class(digits, 10));
  if (exponent < 0) value /= power_of_ten(-exponent);
  if (exponent > 0) value *= power_of_ten(exponent);
  if (value > 1 && std::isinf(rounded(value, MPFR_RNDU))) throw out_of_range();
  return text.starts_with('-') ? -value : value;
}

Rational parse_time(std::string_view text, const Place& place) {
  const std::size_t slash = text.find('/');
  if (slash == std::string_view::npos) return parse_decimal(text, place);
  const Rational divisor = parse_decimal(text.substr(slash + 1), place);
  if (divisor < 1) throw InputError(place, "the divisor in the time " + in_quotes(text) + " must be at least 1");
  return parse_decimal(text.substr(0, slash), place) / divisor;
}

Bounds enclose_log10(Bounds range) {
  free_mpfr_cache_at_thread_exit();
  const auto logarithm = [](double x, mpfr_rnd_t direction) {
    MPFR_DECL_INIT(value, 53);
    mpfr_set_d(value, x, direction);
    mpfr_log10(value, value, direction);
    return mpfr_get_d(value, direction) + 0.0;
  };
  return {logarithm(range.lo, MPFR_RNDD), logarithm(range.hi, MPFR_RNDU)};
}

Bounds enclose(const Rational& x) { return {rounded(x, MPFR_RNDD), rounded(x, MPFR_RNDU)}; }

std::string to_decimal(const Rational& x) {
  Rational scaled = abs(x);
  std::size_t places = 0;
  for (; scaled.get_den() != 1; ++places) scaled *= 10;
  std::string digits = scaled.get_num().get_str();
  if (places > 0) {
    digits.insert(0, places + 1 - std::min(places + 1, digits.size()), '0');
    digits.insert(digits.size() - places, ".");
  }
  return x < 0 ? "-" + digits : digits;
}

}  // namespace pavior
