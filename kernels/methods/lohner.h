// Lohner's moving frame: the error set B r, with B kept near orthogonal so that the set can turn without wrapping.
#pragma once

#include "kernels/methods/inverse.h"

namespace pavior {

/// The set of B v with |v| <= r.
template <Lanes L>
class LohnerFrame {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE LohnerFrame(int n, Workspace<L>& work)
      : n_(n),
        basis_(work.row(n * n)),
        radii_(work.row(n)),
        next_basis_(work.row(n * n)),
        next_radii_(work.row(n)),
        triangle_(work.row(n * n)),
        lengths_(work.row(n)),
        image_(work.intervals(n * n)) {}

  PAVIOR_INLINE void start(Row<L> box) {
    set_identity<L>(basis_, n_);
    copy(box, n_, radii_);
  }

  /// Encloses flow B r + the box `added`, and writes a box around that to `box`. Rows of `flow` are `stride` apart.
  PAVIOR_KERNEL void advance(IntervalRow<L> flow, int stride, Row<L> added, Row<L> box) {
    for (int i = 0; i < n_; ++i) {
      box[i] = added[i];
      for (int j = 0; j < n_; ++j) {
        I sum{0, 0};
        for (int k = 0; k < n_; ++k) sum += flow[i * stride + k] * basis_[k * n_ + j];
        image_[i * n_ + j] = sum;
        triangle_[i * n_ + j] = sum.mid();
        box[i] = fma(sum.magnitude(), radii_[j], box[i]);
      }
    }
    sort_columns();
    orthogonalise();
    change_basis(added);
  }

  /// Replaces the advanced set by a box.
  PAVIOR_INLINE void restart(Mask<L> where, Row<L> box) {
    for (int i = 0; i < n_ * n_; ++i) next_basis_[i] = select(where, L(i % (n_ + 1) == 0 ? 1 : 0), next_basis_[i]);
    copy_where(where, box, n_, next_radii_);
  }

  PAVIOR_INLINE void accept(Mask<L> where) {
    copy_where(where, next_basis_, n_ * n_, basis_);
    copy_where(where, next_radii_, n_, radii_);
  }

 private:
  /// The longest edge comes first, since the first direction is followed without loss.
  PAVIOR_INLINE void sort_columns() {
    for (int j = 0; j < n_; ++j) {
      L sum = 0;
      for (int i = 0; i < n_; ++i) sum = fma(triangle_[i * n_ + j], triangle_[i * n_ + j], sum);
      lengths_[j] = sqrt(sum) * radii_[j];
      for (int k = j; k > 0 && any(lengths_[k - 1] < lengths_[k]); --k) {
        const Mask<L> longer = lengths_[k - 1] < lengths_[k];
        swap_where(longer, lengths_[k - 1], lengths_[k]);
        for (int i = 0; i < n_; ++i) swap_where(longer, triangle_[i * n_ + k - 1], triangle_[i * n_ + k]);
      }
    }
  }

  /// The Q of a QR factorisation, by Givens rotations.
  PAVIOR_INLINE void orthogonalise() {
    set_identity<L>(next_basis_, n_);
    for (int j = 0; j < n_; ++j) {
      for (int i = j + 1; i < n_; ++i) {
        const L a = triangle_[j * n_ + j], b = triangle_[i * n_ + j], length = sqrt(fma(a, a, b * b));
        const L c = select(length > kTiny, a / length, L(1)), s = select(length > kTiny, b / length, L(0));
        const auto rotate = [&](L& x, L& y) {
          const L turned = fma(c, x, s * y);
          y = fma(c, y, -s * x);
          x = turned;
        };
        for (int k = j; k < n_; ++k) rotate(triangle_[j * n_ + k], triangle_[i * n_ + k]);
        for (int k = 0; k < n_; ++k) rotate(next_basis_[k * n_ + j], next_basis_[k * n_ + i]);
      }
    }
  }

  // Q v = w gives v = Q^T w + (I - Q^T Q) v, so |v| <= |Q^T w| + skew max|Q^T w| / (1 - skew), skew = ||I - Q^T Q||.
  PAVIOR_INLINE void change_basis(Row<L> added) {
    L skew = 0, largest = 0;
    for (int i = 0; i < n_; ++i) {
      L radius = 0, row_skew = 0;
      for (int j = 0; j < n_; ++j) {
        I entry{0, 0}, gram = I::point(i == j ? -1 : 0);
        for (int k = 0; k < n_; ++k) {
          const L q = next_basis_[k * n_ + i], other = next_basis_[k * n_ + j];
          entry += image_[k * n_ + j] * q;
          gram = {fma(-q, other, gram.minus_lo), fma(q, other, gram.hi)};
        }
        radius = fma(entry.magnitude(), radii_[j], fma(abs(next_basis_[j * n_ + i]), added[j], radius));
        row_skew += gram.magnitude();
      }
      next_radii_[i] = radius;
      skew = max(skew, row_skew);
      largest = max(largest, radius);
    }
    const L extra = select(skew < 0.5, skew * largest * 2, L(kNaN));
    for (int i = 0; i < n_; ++i) next_radii_[i] += extra;
  }

  int n_;
  Row<L> basis_, radii_, next_basis_, next_radii_, triangle_, lengths_;
  IntervalRow<L> image_;
};

}  // namespace pavior
