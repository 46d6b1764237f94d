// 200-bit reals, as an oracle.
#pragma once

#include <mpfr.h>

#include <compare>
#include <ostream>
#include <string>

namespace pavior::test {

/// Covers the rounding of a formula of moderate size.
constexpr double kOracleError = 1e-55;

class Real {
 public:
  Real(double x = 0) {  // NOLINT(google-explicit-constructor): reads as a formula
    mpfr_init2(value_, 200);
    mpfr_set_d(value_, x, MPFR_RNDN);
  }
  explicit Real(const std::string& decimal) : Real(0.0) { mpfr_set_str(value_, decimal.c_str(), 10, MPFR_RNDN); }
  Real(const Real& other) : Real(0.0) { mpfr_set(value_, other.value_, MPFR_RNDN); }
  Real& operator=(Real other) {
    mpfr_swap(value_, other.value_);
    return *this;
  }
  ~Real() { mpfr_clear(value_); }

  double rounded(mpfr_rnd_t direction = MPFR_RNDN) const { return mpfr_get_d(value_, direction); }

  Real map(int (*function)(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t)) const {
    Real result;
    function(result.value_, value_, MPFR_RNDN);
    return result;
  }
  Real map(int (*function)(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t), const Real& other) const {
    Real result;
    function(result.value_, value_, other.value_, MPFR_RNDN);
    return result;
  }

  friend Real operator+(const Real& a, const Real& b) { return a.map(mpfr_add, b); }
  friend Real operator-(const Real& a, const Real& b) { return a.map(mpfr_sub, b); }
  friend Real operator*(const Real& a, const Real& b) { return a.map(mpfr_mul, b); }
  friend Real operator/(const Real& a, const Real& b) { return a.map(mpfr_div, b); }
  friend Real operator-(const Real& a) { return a.map(mpfr_neg); }
  friend bool operator==(const Real& a, const Real& b) { return mpfr_equal_p(a.value_, b.value_) != 0; }
  friend std::partial_ordering operator<=>(const Real& a, const Real& b) {
    return mpfr_unordered_p(a.value_, b.value_) != 0 ? std::partial_ordering::unordered
                                                     : mpfr_cmp(a.value_, b.value_) <=> 0;
  }
  friend std::ostream& operator<<(std::ostream& out, const Real& a) { return out << a.rounded(); }

  friend Real abs(const Real& a) { return a < 0 ? -a : a; }
  friend Real sqrt(const Real& a) { return a.map(mpfr_sqrt); }
  friend Real exp(const Real& a) { return a.map(mpfr_exp); }
  friend Real log(const Real& a) { return a.map(mpfr_log); }
  friend Real sin(const Real& a) { return a.map(mpfr_sin); }
  friend Real cos(const Real& a) { return a.map(mpfr_cos); }
  friend Real tan(const Real& a) { return a.map(mpfr_tan); }
  friend Real sinh(const Real& a) { return a.map(mpfr_sinh); }
  friend Real cosh(const Real& a) { return a.map(mpfr_cosh); }
  friend Real tanh(const Real& a) { return a.map(mpfr_tanh); }
  friend Real atan(const Real& a) { return a.map(mpfr_atan); }
  friend Real pow(const Real& a, const Real& b) { return a.map(mpfr_pow, b); }

 private:
  mpfr_t value_;
};

}  // namespace pavior::test
