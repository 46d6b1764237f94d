// Chooses the coordinates of a turned box. Nothing here is proved.
#pragma once

#include "kernels/contract/dual_simplex.h"
#include "kernels/contract/piece_rows.h"
#include "kernels/methods/inverse.h"

namespace pavior {

/// The candidates are the present axes, and the linear part of each row that cuts. Each has the length 1 over its
/// expected radius, and it takes d of them that span about the largest volume.
template <Lanes L>
class AxisChoice {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE AxisChoice(const Plan& plan, const PieceRows<L>& rows, Workspace<L>& work)
      : rows_(rows),
        d_(plan.searched),
        candidates_(work.row((d_ + rows.capacity()) * d_)),
        rest_(work.row((d_ + rows.capacity()) * d_)),
        taken_(work.row(d_ * d_)),
        axes_(work.row(d_ * d_)),
        inverse_(work.row(d_ * d_)) {}

  /// `box` stands for the parameters' rows. Where `with_sizes`, the sizes of groups cut too; where `stays`, nothing
  /// does. Returns the size of the determinant, or zero where the axes are nearly dependent.
  PAVIOR_KERNEL L choose(IntervalRow<L> box, Mask<L> with_sizes, Mask<L> stays) {
    set_identity<L>(candidates_, d_);
    int count = d_;
    for (int j = 0; j < rows_.count(); ++j) {
      const L radius = expected_radius(j, j < d_ ? box[j] : rows_.allowed(j), with_sizes);
      const Mask<L> cuts = (radius > rows_.slope(j) * 0x1p-20) & (radius < rows_.slope(j)) & !stays;
      if (!any(cuts)) continue;
      const L factor = L(kWeightOfRow) / radius;
      for (int v = 0; v < d_; ++v) candidates_[count * d_ + v] = select(cuts, rows_.slopes(j)[v] * factor, L(0));
      ++count;
    }
    const L determinant = take_longest(count);
    copy(axes_, d_ * d_, taken_);
    invert<L>(taken_, d_, inverse_);
    Mask<L> usable = determinant > 0;
    for (int k = 0; k < d_ * d_; ++k) usable = usable & (abs(inverse_[k]) < 0x1p20);
    return select(usable, determinant, L(0));
  }

  PAVIOR_INLINE Row<L> axes() const { return axes_; }
  PAVIOR_INLINE Row<L> inverse() const { return inverse_; }

 private:
  /// A row counts for this much less than a present axis, so that a piece is not turned for a small gain.
  static constexpr double kWeightOfRow = 0.8;
  /// Polynomials do not get through the saturation of a group whose size varies by more than this power of e.
  static constexpr double kRadiusOfGroup = 0.3;

  /// Of a row's linear part.
  PAVIOR_INLINE L expected_radius(int j, I allowed, Mask<L> with_sizes) const {
    const L slope = rows_.slope(j);
    const I reach = (allowed - rows_.model(j)[0]).widened(rows_.curved(j).magnitude() + rows_.remainder(j));
    const L radius = intersection(reach, I{slope, slope}).width() * 0.5;
    return rows_.is_size_of_group(j) ? select(with_sizes & (rows_.remainder(j) < slope), L(kRadiusOfGroup), radius)
                                     : radius;
  }

  // Gram-Schmidt, with the longest remaining candidate next.
  PAVIOR_INLINE L take_longest(int count) {
    copy(candidates_, count * d_, rest_);
    L determinant = 1;
    for (int k = 0; k < d_; ++k) {
      L best = 0, longest = 0, number = 0;
      for (int j = 0; j < count; ++j, number += 1) {
        const L length = dot<L>(rest_ + j * d_, rest_ + j * d_, d_);
        best = select(length > longest, number, best);
        longest = greater_of(length, longest);
      }
      const Gather<L> chosen(best, d_);
      for (int v = 0; v < d_; ++v) {
        axes_[k * d_ + v] = chosen(candidates_ + v);
        taken_[v] = chosen(rest_ + v);
      }
      determinant = determinant * sqrt(longest);
      const L scale = L(-1) / longest;
      for (int j = 0; j < count; ++j) {
        const L along = dot<L>(rest_ + j * d_, taken_, d_) * scale;
        for (int v = 0; v < d_; ++v) rest_[j * d_ + v] = fma(along, taken_[v], rest_[j * d_ + v]);
      }
    }
    return determinant;
  }

  const PieceRows<L>& rows_;
  int d_;
  Row<L> candidates_, rest_, taken_, axes_, inverse_;
};

}  // namespace pavior
