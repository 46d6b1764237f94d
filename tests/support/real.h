// 191-bit reals, as an oracle.
#pragma once

#include <mpfr.h>

#include <compare>
#include <ostream>
#include <string>

namespace pavior::test {

/// Covers the rounding of a formula of moderate size.
constexpr double kOracleError = 1e-52;

class Real {
 public:
  /// Of new values, at most 191. MPFR is far faster below 128.
  static inline int bits = 191;

  Real() { mpfr_custom_init_set(value_, MPFR_ZERO_KIND, 0, bits, limbs_); }
  // NOLINTNEXTLINE(google-explicit-constructor): reads as a formula
  Real(double x) : Real() { mpfr_set_d(value_, x, MPFR_RNDN); }
  explicit Real(const std::string& decimal) : Real() { mpfr_set_str(value_, decimal.c_str(), 10, MPFR_RNDN); }
  Real(const Real& other) : Real() { *this = other; }
  Real& operator=(const Real& other) {
    if (this != &other) mpfr_set(value_, other.value_, MPFR_RNDN);
    return *this;
  }

  bool is_zero() const { return mpfr_zero_p(value_) != 0; }
  void add_product(const Real& a, const Real& b) {
    if ((a.is_zero() || b.is_zero()) && mpfr_number_p(a.value_) != 0 && mpfr_number_p(b.value_) != 0) return;
    mpfr_add(value_, value_, (a * b).value_, MPFR_RNDN);
  }

  std::string decimal() const {
    char text[64];
    mpfr_snprintf(text, sizeof text, "%.35Re", value_);
    return text;
  }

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
  mp_limb_t limbs_[3]{};
  mpfr_t value_;
};

}  // namespace pavior::test
