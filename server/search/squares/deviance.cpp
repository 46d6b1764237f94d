#include "server/search/squares/deviance.h"

#include <algorithm>
#include <cmath>

#include "kernels/arithmetic/exponential.h"
#include "kernels/arithmetic/float_mode.h"
#include "kernels/arithmetic/scalar.h"

namespace pavior {
namespace {

using Enclosed = Interval<Scalar>;

/// An end that says nothing becomes infinite.
Bounds ends_of(Enclosed x) {
  return {x.minus_lo.raw < kInfinity ? x.lo().raw : -kInfinity, x.hi.raw < kInfinity ? x.hi.raw : kInfinity};
}

/// n log(S / n), for 0 < S < infinity.
Enclosed log_term(double sum, int n) { return log(divided(Enclosed::point(sum), n)) * Scalar(n); }

/// A group's share of the objective rises with its sum. n is 0 where the share is the sum itself.
PAVIOR_KERNEL Bounds share_rounding_up(Bounds sum, int n) {
  if (n == 0) return sum;
  return {sum.lo > 0 ? ends_of(log_term(std::min(sum.lo, 0x1p1000), n)).lo : -kInfinity,
          sum.hi < kInfinity ? ends_of(log_term(std::max(sum.hi, kTiny * kTiny), n)).hi : kInfinity};
}

PAVIOR_KERNEL Bounds add_rounding_up(Bounds a, Bounds b) { return ends_of(Enclosed::from(a) + Enclosed::from(b)); }

PAVIOR_KERNEL Bounds square_rounding_up(const NoisyMeasurement& m, Bounds output) {
  const Enclosed residual = (Enclosed::from(output) - Enclosed::from(m.value)) * Enclosed::from(m.weight);
  if (!any(residual.is_bounded())) return {0, kInfinity};
  return {square(residual).lo().raw, square(residual).hi.raw};
}

/// The largest sum whose share is at most threshold - others.
PAVIOR_KERNEL double largest_sum_rounding_up(double threshold, double others, int n) {
  const Enclosed room = Enclosed::point(threshold) - Scalar(others);
  return ends_of(n == 0 ? room : exp(divided(room, n)) * Scalar(n)).hi;
}

// n log(S / n) - slope S is concave, so it is least at an end of the range. It is nowhere above -n (log slope + 1).
PAVIOR_KERNEL void add_secant_rounding_up(Bounds sum, int n, Secant& secant) {
  const Enclosed at_lo = log_term(sum.lo, n), at_hi = log_term(sum.hi, n);
  const bool narrow = any(Scalar(sum.hi) < Scalar(sum.lo) * (1 + 0x1p-20));
  const Scalar slope = narrow ? Scalar(n) / sum.lo : (at_hi.hi - at_lo.hi) / (Scalar(sum.hi) - sum.lo);
  const Enclosed least = hull(at_lo - Enclosed::point(sum.lo) * slope, at_hi - Enclosed::point(sum.hi) * slope);
  const Enclosed most = (log(Enclosed::point(slope)) + Scalar(1)) * Scalar(-n);
  const Enclosed offset = Enclosed::point(secant.offset) + least.lo();
  secant.gap = ends_of(most - least.lo() + offset.width() + Scalar(secant.gap)).hi;
  secant.offset = ends_of(offset).lo;
  secant.slopes.push_back(slope.raw);
}

PAVIOR_KERNEL Bounds range_within_rounding_up(const NoisyMeasurement& m, double sum) {
  return ends_of(Enclosed::from(m.value).widened(sqrt(Scalar(std::max(sum, 0.0))) / m.weight.lo));
}

}  // namespace

Deviance::Deviance(const Likelihood& likelihood) : likelihood_(likelihood), counts_(likelihood.names.size() + 1) {
  for (int i = 0; i < std::ssize(likelihood.measurements); ++i) {
    const NoisyMeasurement& m = likelihood.measurements[i];
    ++counts_[m.group];
    places_.resize(m.observation + 1, -1);
    places_.back() = i;
  }
}

const NoisyMeasurement* Deviance::measurement(int observation) const {
  const int place = observation < std::ssize(places_) ? places_[observation] : -1;
  return place < 0 ? nullptr : &likelihood_.measurements[place];
}

std::vector<Bounds> Deviance::sums(std::span<const Bounds> ranges) const {
  const RoundUp mode;
  std::vector<Bounds> all(counts_.size());
  for (const NoisyMeasurement& m : likelihood_.measurements) {
    const Bounds square =
        m.observation < std::ssize(ranges) ? square_rounding_up(m, ranges[m.observation]) : Bounds{0, kInfinity};
    all[m.group] = add_rounding_up(all[m.group], square);
  }
  return all;
}

Bounds Deviance::of(std::span<const Bounds> sums) const {
  const RoundUp mode;
  Bounds total;
  for (int k = 0; k < groups(); ++k)
    total = add_rounding_up(total, share_rounding_up(sums[k], is_plain() || k == 0 ? 0 : counts_[k]));
  return total;
}

void Deviance::limit(std::span<Bounds> sums, double threshold) const {
  const RoundUp mode;
  const auto count_of = [&](int k) { return is_plain() || k == 0 ? 0 : counts_[k]; };
  std::vector<double> least(groups());
  for (int k = 0; k < groups(); ++k) least[k] = share_rounding_up({sums[k].lo, kInfinity}, count_of(k)).lo;
  for (int k = 0; k < groups(); ++k) {
    Bounds others;
    for (int j = 0; j < groups(); ++j) others = j == k ? others : add_rounding_up(others, {least[j], kInfinity});
    sums[k].hi = std::min(sums[k].hi, largest_sum_rounding_up(threshold, others.lo, count_of(k)));
  }
}

Secant Deviance::secant(std::span<const Bounds> sums) const {
  Secant secant{0, 0, std::vector<double>(is_plain() ? groups() : 1, 1)};
  const RoundUp mode;
  for (int k = 1; k < groups() && !is_plain(); ++k) {
    if (sums[k].lo > kTiny && sums[k].lo <= sums[k].hi && sums[k].hi < 0x1p400) {
      add_secant_rounding_up(sums[k], counts_[k], secant);
    } else {
      secant.offset = add_rounding_up({secant.offset, kInfinity}, share_rounding_up(sums[k], counts_[k])).lo;
      secant.gap = kInfinity;
      secant.slopes.push_back(0);
    }
  }
  return secant;
}

double Deviance::threshold(double least) const {
  if (likelihood_.threshold) return *likelihood_.threshold;
  return likelihood_.form == Likelihood::Form::kOneName ? least * likelihood_.margin : least + likelihood_.margin;
}

Bounds range_within(const NoisyMeasurement& measurement, double sum) {
  const RoundUp mode;
  return range_within_rounding_up(measurement, sum);
}

}  // namespace pavior
