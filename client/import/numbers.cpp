#include "client/import/numbers.h"

#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "common/input_error.h"

namespace pavior::importer {
namespace {

mpz_class ten_to(long exponent) {
  mpz_class power;
  mpz_ui_pow_ui(power.get_mpz_t(), 10, exponent);
  return power;
}

/// How many places the number has after the point, if it ends.
std::optional<long> decimal_places(const Exact& x) {
  mpz_class rest = x.get_den();
  const auto twos = mpz_remove(rest.get_mpz_t(), rest.get_mpz_t(), mpz_class(2).get_mpz_t());
  const auto fives = mpz_remove(rest.get_mpz_t(), rest.get_mpz_t(), mpz_class(5).get_mpz_t());
  return rest == 1 ? std::optional<long>(std::max(twos, fives)) : std::nullopt;
}

}  // namespace

std::optional<Exact> read_number(std::string_view text) {
  constexpr std::size_t kLongest = 400;  // as in a job
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double rough = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), rough);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(rough) || text.size() > kLongest)
    return {};
  if (rough == 0) return 0;
  const std::size_t mark = std::min(text.find_first_of("eE"), text.size());
  long exponent = mark < text.size() ? std::stol(std::string(text.substr(mark + 1))) : 0;
  std::string digits(text.substr(0, mark));
  if (const std::size_t point = digits.find('.'); point != std::string::npos) {
    digits.erase(point, 1);
    exponent -= static_cast<long>(digits.size() - point);
  }
  const Exact whole(mpz_class(digits, 10));
  return exponent < 0 ? Exact(whole / ten_to(-exponent)) : Exact(whole * ten_to(exponent));
}

Exact shortest_decimal(double x) {
  if (const std::optional<Exact> value = read_number(fmt::format("{}", x))) return *value;
  throw InputError({}, std::string(std::isnan(x) ? "NaN (notanumber)" : "infinity") +
                           " cannot be imported, as a job's numbers are finite");
}

bool is_decimal(const Exact& x) { return decimal_places(x).has_value(); }

std::string number_text(const Exact& x) {
  const std::optional<long> places = decimal_places(x);
  if (!places || x == 0) return x.get_str();
  std::string digits = Exact(abs(x) * ten_to(*places)).get_str();
  const long before_point = std::ssize(digits) - *places;
  const bool plain = before_point > -4 && before_point <= 9;
  if (!plain) digits.erase(digits.find_last_not_of('0') + 1);
  if (plain && before_point < 1) digits.insert(0, 1 - before_point, '0');
  const long point = plain ? std::max(before_point, 1L) : 1;
  if (point < std::ssize(digits)) digits.insert(point, ".");
  return (x < 0 ? "-" : "") + digits + (plain ? "" : fmt::format("e{}", before_point - 1));
}

}  // namespace pavior::importer
