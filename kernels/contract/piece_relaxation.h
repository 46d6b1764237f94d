// Bounds linear functions over the vectors of a turned box that fit, and looks for such vectors.
#pragma once

#include "kernels/contract/dual_simplex.h"
#include "kernels/contract/piece_rows.h"
#include "kernels/decide/weighted_sum.h"

namespace pavior {

/// A linear program in the rows' linear parts proposes weights, and their sum is the proof.
template <Lanes L>
class PieceRelaxation {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE PieceRelaxation(const Plan& plan, const PieceRows<L>& rows, Workspace<L>& work)
      : plan_(plan),
        rows_(rows),
        d_(plan.searched),
        size_(plan.output_size),
        simplex_(d_, work),
        relaxed_{work.row(rows.capacity() * d_), work.row(rows.capacity()), work.row(rows.capacity()), 0},
        tightened_{relaxed_.a, work.row(rows.capacity()), work.row(rows.capacity()), 0},
        scales_(work.row(rows.capacity())),
        sources_(work.row(rows.capacity())),
        outer_{work.row(rows.capacity()), work.row(rows.capacity())},
        terms_{work.row(d_ + 1), work.row(d_ + 1), work.row((d_ + 1) * (size_ + 1)), 0, size_ + 1},
        monomials_(work.row(size_)),
        curved_at_point_(work.row(rows.capacity())) {}

  /// After the rows are loaded.
  PAVIOR_KERNEL void prepare() {
    int n = 0;
    for (int j = 0; j < rows_.count(); ++j) {
      if (!rows_.is_bounded(j)) continue;
      scales_[n] = L(1) / (rows_.slope(j) + kTiny);
      sources_[n] = j;
      for (int v = 0; v < d_; ++v) relaxed_.a[n * d_ + v] = rows_.slopes(j)[v] * scales_[n];
      outer_[0][n] = rows_.allowed(j).lo();
      outer_[1][n] = rows_.allowed(j).hi;
      set_range(relaxed_, n++, (rows_.allowed(j) - rows_.model(j)[0] - rows_.curved(j)).widened(rows_.remainder(j)));
    }
    relaxed_.count = tightened_.count = n;
  }

  /// Holds constant + slopes s +- remainder at each vector that fits. Its ends are reversed where there is none.
  PAVIOR_KERNEL I range_of(L constant, Row<L> slopes, L remainder, Mask<L> wanted) {
    L radius = remainder;
    for (int v = 0; v < d_; ++v) radius += abs(slopes[v]);
    const I whole = I::around(constant, radius);
    const L hi = extent(slopes, 1, wanted) + constant + remainder;
    const L minus_lo = extent(slopes, -1, wanted & !(hi <= -kInfinity)) - constant + remainder;
    return {select(minus_lo < whole.minus_lo, minus_lo, whole.minus_lo), select(hi < whole.hi, hi, whole.hi)};
  }

  /// Seeks an s that seems to fit, with direction times slopes s as high as it can. Each pass solves the linear program
  /// with the curved terms held at their values for the last point. Returns where it has set `point`.
  PAVIOR_KERNEL Mask<L> find_fit(Row<L> slopes, L direction, Mask<L> wanted, Row<L> point) {
    Mask<L> found = L::none();
    fill(curved_at_point_, rows_.count(), L(0));
    for (int pass = 0; pass < kPasses && any(wanted); ++pass) {
      for (int j = 0, n = 0; j < rows_.count(); ++j) {
        if (!rows_.is_bounded(j)) continue;
        const I range = room(j, 1);
        wanted = wanted & (range.width() >= 0);
        set_range(tightened_, n++, range);
      }
      simplex_.aim(slopes, direction);
      wanted = simplex_.maximise(tightened_, wanted);
      if (!any(wanted)) break;
      const Mask<L> fits = wanted & meets_rows(simplex_.point());
      copy_where(fits, simplex_.point(), d_, point);
      found = found | fits;
      wanted = wanted & !fits;
    }
    return found;
  }

 private:
  static constexpr int kPasses = 4;
  /// The share of the allowed error that a proposed vector aims to keep in hand.
  static constexpr double kMargin = 0.01;

  struct Terms {
    Row<L> weights, bounds, models;
    int size, stride;

    PAVIOR_INLINE int count() const { return size; }
    PAVIOR_INLINE L weight(int k) const { return weights[k]; }
    PAVIOR_INLINE L bound(int k) const { return bounds[k]; }
    PAVIOR_INLINE L coefficient(int k, int m) const { return models[k * stride + m]; }
  };

  PAVIOR_INLINE void set_range(const Inequalities<L>& program, int n, I range) const {
    program.lo[n] = range.lo() * scales_[n];
    program.hi[n] = range.hi * scales_[n];
  }

  // A weight of zero leaves the bits of the sum as they would be without the term, which only other lanes need.
  PAVIOR_INLINE void add_term(L index, L multiplier) {
    const Gather<L> chosen(index, 1);
    const L weight = multiplier * chosen(scales_);
    const Mask<L> counts = abs(weight) > 0;
    const Gather<L> model(select(counts, chosen(sources_), L(rows_.blank())), size_ + 1);
    const int k = terms_.size++;
    terms_.weights[k] = select(counts, weight, L(0));
    terms_.bounds[k] = select(counts, select(weight > 0, chosen(outer_[1]), chosen(outer_[0])), L(0));
    const Row<L> from = rows_.model(0), to = terms_.models + k * (size_ + 1);
    for (int m = 0, last = size_; m <= last; ++m) to[m] = model(from + m);
  }

  /// At least direction times slopes s, for a direction of 1 or -1; minus infinity where no vector fits. It may be NaN.
  PAVIOR_KERNEL L extent(Row<L> slopes, L direction, Mask<L> wanted) {
    simplex_.aim(slopes, direction);
    simplex_.maximise(relaxed_, wanted);
    terms_.size = 0;
    for (int k = 0; k <= d_; ++k) {
      if (any(abs(simplex_.weight(k)) > 0)) add_term(simplex_.index(k), simplex_.weight(k));
    }
    const WeightedSum<L> sum = weighted_sum<L>(
        terms_, size_, [&](int m) { return plan_.contraction.is_even[m] != 0; },
        [&](int m) { return m <= d_ ? direction * slopes[m - 1] : L(0); });
    return select(sum.alone < 0, L(-kInfinity), sum.with_objective);
  }

  /// What is left for a row's linear part, with this share of the margin in hand.
  PAVIOR_INLINE I room(int j, L share) const {
    const L variation = rows_.slope(j) + rows_.curved(j).magnitude();
    const L guard = fma(share * (kMargin / 2), min(rows_.allowed(j).width(), variation * 8), rows_.remainder(j));
    return (rows_.allowed(j) - rows_.model(j)[0] - curved_at_point_[j]).widened(-guard);
  }

  PAVIOR_INLINE Mask<L> meets_rows(Row<L> s) {
    for (int m = 1 + d_; m < size_; ++m) {
      L product = 1;
      for (int v = 0; v < d_; ++v) {
        for (int k = 0; k < plan_.contraction.powers[m * d_ + v]; ++k) product = product * s[v];
      }
      monomials_[m] = product;
    }
    Mask<L> met = L::all();
    for (int j = 0; j < rows_.count(); ++j) {
      if (!rows_.is_bounded(j)) continue;
      curved_at_point_[j] = dot<L>(rows_.model(j) + (1 + d_), monomials_ + (1 + d_), size_ - 1 - d_);
      const L linear = dot<L>(rows_.slopes(j), s, d_);
      const I range = room(j, 0.25);
      met = met & (range.lo() <= linear) & (linear <= range.hi);
    }
    return met;
  }

  const Plan& plan_;
  const PieceRows<L>& rows_;
  int d_, size_;
  DualSimplex<L> simplex_;
  Inequalities<L> relaxed_, tightened_;  ///< of the rows that bound something
  Row<L> scales_, sources_, outer_[2];   ///< of each of those: its factor, its number and its allowed ends
  Terms terms_;
  Row<L> monomials_, curved_at_point_;
};

}  // namespace pavior
