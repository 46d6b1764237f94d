// Decimals as exact fractions, and the doubles around them.
#pragma once

#include <gmpxx.h>

#include <string>
#include <string_view>

#include "common/input_error.h"
#include "kernels/arithmetic/bounds.h"

namespace pavior {

using Rational = mpq_class;

/// The length of the unsigned decimal that `text` begins with; 0 if it begins with none.
std::size_t decimal_length(std::string_view text);

/// Throws `InputError` for anything but a finite decimal within the range of doubles.
Rational parse_decimal(std::string_view text, const Place& place);

/// A decimal, or a quotient of two.
Rational parse_time(std::string_view text, const Place& place);

/// Holds the logarithms to base 10 of a positive range.
Bounds enclose_log10(Bounds range);

/// The largest double that is not above x, and the smallest that is not below it.
Bounds enclose(const Rational& x);

/// The size of its numerator and its denominator together.
inline std::size_t bits_of(const Rational& x) {
  return mpz_sizeinbase(x.get_num_mpz_t(), 2) + mpz_sizeinbase(x.get_den_mpz_t(), 2);
}

/// All digits of a fraction whose denominator divides a power of ten.
std::string to_decimal(const Rational& x);

}  // namespace pavior
