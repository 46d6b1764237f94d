// Small dense linear programs, one to a lane. Their answers are estimates: whoever uses one proves it afresh.
#pragma once

#include "kernels/methods/workspace.h"

namespace pavior {

/// Reads from another place of a row in each lane.
template <Lanes L>
class Gather {
 public:
  /// `index` is a whole number that is not negative.
  PAVIOR_INLINE Gather(L index, int stride) {
    double indices[L::kWidth];
    index.store(indices);
    for (int lane = 0; lane < L::kWidth; ++lane) places_[lane] = static_cast<int>(indices[lane]) * stride;
  }

  PAVIOR_INLINE L operator()(Row<L> row) const {
    constexpr double kLanes[] = {0, 1, 2, 3, 4, 5, 6, 7};
    L values = row[places_[0]];
#ifndef __CUDACC__
#pragma GCC unroll 8
#endif
    for (int lane = 1; lane < L::kWidth; ++lane)
      values = select(L::load(kLanes) >= L(lane), row[places_[lane]], values);
    return values;
  }

 private:
  int places_[L::kWidth];
};

/// lo_j <= a_j s <= hi_j, where the sizes of the d entries of each a_j add up to about 1.
template <Lanes L>
struct Inequalities {
  Row<L> a, lo, hi;
  int count;
};

/// Maximises c s over the s in [-1, 1]^d that meet some inequalities. A general solver's set-up alone would cost more
/// than the few pivots that this takes.
template <Lanes L>
class DualSimplex {
 public:
  PAVIOR_INLINE DualSimplex(int d, Workspace<L>& work)
      : d_(d),
        point_(work.row(d)),
        edges_(work.row(d * d)),
        row_(work.row(d)),
        along_(work.row(d)),
        multipliers_(work.row(d + 1)),
        indices_(work.row(d + 1)),
        signs_(work.row(d + 1)) {}

  /// Sets c to direction times `slopes`, with a tilt that breaks ties.
  PAVIOR_INLINE void aim(Row<L> slopes, L direction) {
    L size = kTiny;
    for (int v = 0; v < d_; ++v) size += abs(slopes[v]);
    for (int v = 0; v < d_; ++v) multipliers_[v] = fma(direction, slopes[v], size * L(1 + v) * kTilt);
  }

  /// Returns where it found a point.
  PAVIOR_KERNEL Mask<L> maximise(const Inequalities<L>& rows, Mask<L> wanted) {
    start();
    Mask<L> going = wanted, feasible = wanted;
    for (pivots_ = 0; pivots_ < 10 * d_ + 20; ++pivots_) {
      const Side entering = most_violated(rows);
      going = going & (entering.excess > kLeastExcess);
      if (!any(going)) break;
      const L leaving = ratio_test(rows, entering);
      const Mask<L> unbounded = going & (leaving < 0);
      if (any(unbounded)) take_ray(unbounded, entering);
      feasible = feasible & !unbounded;
      going = going & !unbounded;
      pivot(going, entering, greater_of(leaving, L(0)));
    }
    return feasible;
  }

  PAVIOR_INLINE Row<L> point() const { return point_; }
  PAVIOR_INLINE int pivots() const { return pivots_; }

  /// For k from 0 to d, the inequalities' multipliers, or a combination of them that no point satisfies: positive on an
  /// upper bound, and negative on a lower one. Where a weight is zero, its index is too.
  PAVIOR_INLINE L weight(int k) const { return select(counts(k), signs_[k] * multipliers_[k], L(0)); }
  PAVIOR_INLINE L index(int k) const { return select(counts(k), indices_[k], L(0)); }

 private:
  static constexpr double kTilt = 1e-7, kLeastExcess = 1e-9, kLeastPivot = 1e-10;

  /// One side of an inequality, or of the cube for an index below zero.
  struct Side {
    L index, sign, excess;
  };

  PAVIOR_INLINE Mask<L> counts(int k) const { return (indices_[k] >= 0) & (multipliers_[k] > 0); }
  /// The direction in which basis constraint k changes by one while the others hold.
  PAVIOR_INLINE Row<L> edge(int k) const { return edges_ + k * d_; }

  PAVIOR_INLINE void start() {
    fill(edges_, d_ * d_, L(0));
    for (int v = 0; v < d_; ++v) {
      point_[v] = edge(v)[v] = signs_[v] = select(multipliers_[v] < 0, L(-1), L(1));
      indices_[v] = -1 - v;
      multipliers_[v] = abs(multipliers_[v]);
    }
    multipliers_[d_] = indices_[d_] = signs_[d_] = 0;
  }

  PAVIOR_INLINE Side most_violated(const Inequalities<L>& rows) const {
    L worst = 0, index = -1, above = 0, number = 0;
    const auto consider = [&](L which, L over, L under) {
      const L excess = greater_of(over, under);
      const Mask<L> worse = excess > worst;
      worst = greater_of(excess, worst);
      index = select(worse, which, index);
      above = select(worse, over, above);
    };
    for (int v = 0; v < d_; ++v) consider(L(-1 - v), point_[v] - 1, L(-1) - point_[v]);
    for (int j = 0; j < rows.count; ++j, number += 1) {
      const L value = dot<L>(rows.a + j * d_, point_, d_);
      consider(number, value - rows.hi[j], rows.lo[j] - value);
    }
    return {index, select(above > 0, L(1), L(-1)), worst};
  }

  /// The basis constraint that leaves, or -1 if none can.
  PAVIOR_INLINE L ratio_test(const Inequalities<L>& rows, const Side& entering) {
    const Gather<L> at(greater_of(entering.index, L(0)), d_);
    for (int v = 0; v < d_; ++v) {
      const L of_cube = select(equals(entering.index, -1 - v), L(1), L(0));
      row_[v] = entering.sign * (rows.count > 0 ? select(entering.index < 0, of_cube, at(rows.a + v)) : of_cube);
    }
    L leaving = -1, multiplier = 1, along = 0;
    for (int k = 0; k < d_; ++k) {
      along_[k] = dot<L>(row_, edge(k), d_);
      const Mask<L> sooner = (along_[k] > kLeastPivot) & (multipliers_[k] * along < multiplier * along_[k]);
      leaving = select(sooner, L(k), leaving);
      multiplier = select(sooner, multipliers_[k], multiplier);
      along = select(sooner, along_[k], along);
    }
    return leaving;
  }

  PAVIOR_INLINE void take_ray(Mask<L> where, const Side& entering) {
    for (int k = 0; k <= d_; ++k) multipliers_[k] = select(where, k < d_ ? -along_[k] : L(1), multipliers_[k]);
    indices_[d_] = select(where, entering.index, indices_[d_]);
    signs_[d_] = select(where, entering.sign, signs_[d_]);
  }

  PAVIOR_INLINE void pivot(Mask<L> where, const Side& entering, L leaving) {
    const Gather<L> entry(leaving, 1), of_edge(leaving, d_);
    const L scale = L(1) / entry(along_), ratio = entry(multipliers_) * scale;
    for (int v = 0; v < d_; ++v) {
      row_[v] = of_edge(edges_ + v) * scale;
      point_[v] = select(where, fma(-entering.excess, row_[v], point_[v]), point_[v]);
    }
    for (int k = 0; k < d_; ++k) {
      const Mask<L> leaves = where & equals(leaving, k);
      const L kept = greater_of(fma(-ratio, along_[k], multipliers_[k]), L(0));
      multipliers_[k] = select(leaves, ratio, select(where, kept, multipliers_[k]));
      for (int v = 0; v < d_; ++v)
        edge(k)[v] = select(leaves, row_[v], select(where, fma(-along_[k], row_[v], edge(k)[v]), edge(k)[v]));
      indices_[k] = select(leaves, entering.index, indices_[k]);
      signs_[k] = select(leaves, entering.sign, signs_[k]);
    }
  }

  int d_, pivots_ = 0;
  Row<L> point_, edges_, row_, along_, multipliers_, indices_, signs_;
};

}  // namespace pavior
