#include "server/model/noise/quantiles.h"

#include <mpfr.h>

#include <functional>

#include "common/mpfr_cache.h"

namespace pavior {
namespace {

using MpfrFunction = int (*)(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t);

/// The C library's functions differ from one machine to the next.
double nearest(MpfrFunction function, double x) {
  MPFR_DECL_INIT(value, 53);
  mpfr_set_d(value, x, MPFR_RNDN);
  function(value, value, MPFR_RNDN);
  return mpfr_get_d(value, MPFR_RNDN);
}

/// log Gamma(a + b) - log Gamma(b), whose terms cancel for a large b.
double log_rising(double a, double b) {
  MPFR_DECL_INIT(above, 128);
  MPFR_DECL_INIT(below, 128);
  mpfr_set_d(above, a + b, MPFR_RNDN);
  mpfr_set_d(below, b, MPFR_RNDN);
  mpfr_lngamma(above, above, MPFR_RNDN);
  mpfr_lngamma(below, below, MPFR_RNDN);
  mpfr_sub(above, above, below, MPFR_RNDN);
  return mpfr_get_d(above, MPFR_RNDN);
}

/// 1 + ratio(0) + ratio(0) ratio(1) + ..., of positive terms.
double hypergeometric_sum(const std::function<double(int)>& ratio) {
  double sum = 1, term = 1;
  for (int k = 0; term > sum * 0x1p-60; ++k) sum += term *= ratio(k);
  return sum;
}

/// The regularised incomplete beta function at x = odds / (1 + odds), for odds of at most 1.
double incomplete_beta(double a, double b, double odds) {
  const double x = odds / (1 + odds);
  const double log_factor =
      a * nearest(mpfr_log, x) - b * nearest(mpfr_log1p, odds) +
      (a < b ? log_rising(a, b) - nearest(mpfr_lngamma, a) : log_rising(b, a) - nearest(mpfr_lngamma, b));
  return nearest(mpfr_exp, log_factor) / a * hypergeometric_sum([=](int k) { return x * (a + b + k) / (a + 1 + k); });
}

/// Where a rising function of x > 0 reaches a level.
double quantile_of(const std::function<double(double)>& distribution, double level) {
  free_mpfr_cache_at_thread_exit();
  double lo = 0, hi = 1;
  for (; distribution(hi) < level; hi *= 2) lo = hi;
  while (hi - lo > hi * 0x1p-40) {
    const double middle = (lo + hi) / 2;
    (distribution(middle) < level ? lo : hi) = middle;
  }
  return hi;
}

}  // namespace

double chi_square_quantile(double probability, int degrees) {
  const double a = degrees / 2.0;
  const auto incomplete_gamma = [a](double x) {
    return nearest(mpfr_exp, a * nearest(mpfr_log, x) - x - nearest(mpfr_lngamma, a + 1)) *
           hypergeometric_sum([=](int k) { return x / (a + 1 + k); });
  };
  return 2 * quantile_of(incomplete_gamma, probability);
}

double f_quantile(double probability, int above, std::int64_t below) {
  const double a = above / 2.0, b = static_cast<double>(below) / 2;
  const auto distribution = [=](double f) {
    const double odds = f * a / b;
    return odds <= 1 ? incomplete_beta(a, b, odds) : 1 - incomplete_beta(b, a, 1 / odds);
  };
  return quantile_of(distribution, probability);
}

}  // namespace pavior
