// The models of a sub-box's open observations, one observation to a lane.
#pragma once

#include "kernels/arithmetic/interval.h"
#include "kernels/decide/pave_job.h"

namespace pavior {

/// Each polynomial is taken relative to the middle of its measurement's range. Where |P| > kBreaks the measurement is
/// broken, and where |P| + kMeets <= 0 it is met: both thresholds include every remainder.
template <Lanes L>
struct Frame {
  static constexpr int kBreaks = 0, kMeets = 1, kVariation = 2, kOpenIndex = 3, kCoefficients = 4;

  double* data;
  int rows;
  int count, degree, spare;

  PAVIOR_INLINE int groups() const { return (count + L::kWidth - 1) / L::kWidth; }
  PAVIOR_INLINE L* group(int g) const { return reinterpret_cast<L*>(data) + static_cast<std::ptrdiff_t>(g) * rows; }
  PAVIOR_INLINE double& at(int row, int j) const {
    return data[(static_cast<std::ptrdiff_t>(j / L::kWidth) * rows + row) * L::kWidth + j % L::kWidth];
  }
  PAVIOR_INLINE unsigned lanes_in_use(int g) const {
    const int used = count - g * L::kWidth;
    return (1U << (used < L::kWidth ? used : L::kWidth)) - 1;
  }

  /// The rounding error of at most `operations` sums along any path, on coefficients whose sizes add up to `size`.
  static PAVIOR_INLINE L rounding(L size, int operations) { return fma(size, L((operations + 1) * kUlp), L(kTiny)); }

  static PAVIOR_INLINE void widen(L* g, L error) {
    g[kBreaks] += error;
    g[kMeets] += error;
  }

  PAVIOR_INLINE void load(const PaveJob& job) {
    const int size = job.tables->sizes[degree];
    for (int j = 0; j < groups() * L::kWidth; ++j) {
      const int source = j < count ? j : 0;
      const double* model = job.models + static_cast<std::ptrdiff_t>(source) * (size + 1);
      const Observation& allowed = job.observations[job.open[source].index];
      for (int m = 0; m < size; ++m) at(kCoefficients + m, j) = model[m];
      at(kOpenIndex, j) = source;
      centre(j, model[size], allowed, size);
    }
    for (int g = 0; g < groups(); ++g) measure(group(g), size);
  }

  // The half s_v = (u + side) / 2, |u| <= 1. The shifted coefficients' sizes add up to no more than the old ones'.
  PAVIOR_INLINE void halve(const Frame& parent, const ShiftTables& tables, int v, double side) {
    count = parent.count;
    degree = parent.degree;
    spare = parent.spare;
    const int size = tables.sizes[degree], place = v * (tables.degree + 1) + degree;
    const double* factors = tables.factors + static_cast<std::ptrdiff_t>(v) * tables.sizes[tables.degree];
    const ShiftStep *const first = tables.steps + tables.first_step[place], *const end = tables.steps +
                                                                                         tables.first_step[place + 1];
    for (int g = 0; g < groups(); ++g) {
      const L* from = parent.group(g);
      L *to = group(g), *c = to + kCoefficients;
      for (int m = 0; m < size; ++m) c[m] = from[kCoefficients + m] * factors[m];
      for (const ShiftStep* step = first; step < end; ++step) c[step->to] = fma(c[step->from], L(side), c[step->to]);
      const L error = rounding(abs(from[kCoefficients]) + from[kVariation], 2 * degree);
      to[kBreaks] = from[kBreaks] + error;
      to[kMeets] = from[kMeets] + error;
      to[kOpenIndex] = from[kOpenIndex];
      measure(to, size);
    }
  }

  /// Drops the observations that are met or broken everywhere, counting the latter against `spare`.
  PAVIOR_INLINE void settle(const ShiftTables& tables) {
    const int used_rows = kCoefficients + tables.sizes[degree];
    for (int g = groups() - 1; g >= 0 && spare >= 0; --g) {
      const L centre = abs(group(g)[kCoefficients]), variation = group(g)[kVariation];
      const unsigned broken = bits(centre > group(g)[kBreaks] + variation) & lanes_in_use(g);
      unsigned settled = broken | (bits(centre + variation + group(g)[kMeets] <= 0) & lanes_in_use(g));
      spare -= __builtin_popcount(broken);
      while (settled != 0 && spare >= 0) {
        const int lane = 31 - __builtin_clz(settled), j = g * L::kWidth + lane;
        settled ^= 1U << lane;
        --count;
        double *to = &at(0, j), *from = &at(0, count);
        for (int row = 0; j < count && row < used_rows; ++row) to[row * L::kWidth] = from[row * L::kWidth];
      }
    }
  }

  /// Moves the top degree into the thresholds while it is below `share` of every polynomial's variation.
  PAVIOR_INLINE void fold(const ShiftTables& tables, double share) {
    for (; degree > 1; --degree) {
      const int kept = tables.sizes[degree - 1], size = tables.sizes[degree];
      for (int g = 0; g < groups(); ++g) {
        if ((bits(norm(group(g), kept, size) > group(g)[kVariation] * share) & lanes_in_use(g)) != 0) return;
      }
      for (int g = 0; g < groups(); ++g) {
        widen(group(g), norm(group(g), kept, size));
        measure(group(g), kept);
      }
    }
  }

  static PAVIOR_INLINE L norm(const L* g, int from, int to) {
    L even = 0, odd = 0;
    int m = from;
    for (; m + 1 < to; m += 2) {
      even += abs(g[kCoefficients + m]);
      odd += abs(g[kCoefficients + m + 1]);
    }
    return m < to ? even + odd + abs(g[kCoefficients + m]) : even + odd;
  }

 private:
  static PAVIOR_INLINE void measure(L* g, int size) { g[kVariation] = norm(g, 1, size); }

  static PAVIOR_INLINE double first_lane(L x) {
    double lanes[L::kWidth];
    x.store(lanes);
    return lanes[0];
  }

  // A range that is open on one side is closed far beyond the model's reach, which changes no verdict.
  PAVIOR_INLINE void centre(int j, double remainder, const Observation& allowed, int size) const {
    using I = Interval<L>;
    L reach = abs(L(at(kCoefficients, j))) + remainder;
    for (int m = 1; m < size; ++m) reach += abs(L(at(kCoefficients + m, j)));
    reach = fma(reach, L(4), L(kTiny));
    const I outer = I::between(max(L(allowed.outer.lo), -reach), min(L(allowed.outer.hi), reach));
    const L middle = outer.mid();
    const I shifted = I::point(at(kCoefficients, j)) - middle;
    const L error = shifted.width() + remainder;
    at(kCoefficients, j) = first_lane(shifted.hi);
    at(kBreaks, j) = first_lane(outer.radius_about(middle) + error);
    at(kMeets, j) = first_lane(max(middle - allowed.inner.hi, L(allowed.inner.lo) - middle) + error);
  }
};

}  // namespace pavior
