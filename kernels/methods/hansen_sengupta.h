// The interval Hansen-Sengupta method on the algebraic equations 0 = g(x, y), after Scott and Barton.
#pragma once

#include "kernels/methods/interval_series.h"
#include "kernels/methods/inverse.h"

namespace pavior {

/// A box of states holds x first and then y.
template <Lanes L>
class HansenSengupta {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE HansenSengupta(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        m_(plan.branches.size),
        first_(plan.states - m_),
        g_(plan.constraints, work),
        jacobian_(work.intervals(m_ * m_)),
        system_(work.intervals(m_ * m_)),
        image_(work.intervals(m_)),
        free_image_(work.intervals(m_)),
        matrix_(work.row(m_ * m_)),
        inverse_(work.row(m_ * m_)),
        centre_(work.row(m_)) {}

  PAVIOR_INLINE int count() const { return m_; }
  PAVIOR_INLINE int first() const { return first_; }
  /// An approximate inverse of dg/dy, from the last call.
  PAVIOR_INLINE L inverse(int i, int j) const { return inverse_[i * m_ + j]; }

  /// Narrows y, keeping every solution that the box holds.
  PAVIOR_KERNEL void contract(IntervalRow<L> box, IntervalRow<L> inputs, I time) {
    if (m_ == 0) return;
    hansen_sengupta(box, inputs, time);
    copy(image_, m_, box + first_);
  }

  /// Given x, sets y to an enclosure of the one solution in the job's [algebraic] box; to unknown if that is not
  /// proved.
  PAVIOR_KERNEL void solve(IntervalRow<L> box, IntervalRow<L> inputs, I time) {
    if (m_ == 0) return;
    const IntervalRow<L> y = box + first_;
    for (int i = 0; i < m_; ++i) y[i] = I::from(plan_.branches[i]);
    for (int round = 0; round < kRounds; ++round) {
      contract(box, inputs, time);
      for (int i = 0; i < m_; ++i) shave(box, i, power_of_two(L(-1 - round % 4)), inputs, time);
    }
    // An image strictly inside a box proves that it holds exactly one solution for each x. This box holds all that the
    // job's does, and the solution must lie in the job's, up to rounding.
    Mask<L> proved = L::all();
    for (int i = 0; i < m_; ++i) {
      proved = proved & (y[i].width() >= 0);
      y[i] = y[i].widened(fma(y[i].width(), L(0.25), tolerance(i)));
    }
    proved = proved & hansen_sengupta(box, inputs, time);
    for (int i = 0; i < m_; ++i) {
      proved = proved & image_[i].is_inside(I::from(plan_.branches[i]).widened(tolerance(i))) &
               (image_[i].lo() >= plan_.branch_signs[i].lo) & (image_[i].hi <= plan_.branch_signs[i].hi);
    }
    for (int i = 0; i < m_; ++i) y[i] = image_[i].only_if(proved);
  }

  /// Given x over a step and y at its start, widens y until an image strictly inside it proves that the solution cannot
  /// leave it.
  PAVIOR_KERNEL Mask<L> follow(IntervalRow<L> box, IntervalRow<L> inputs, I time) {
    const IntervalRow<L> y = box + first_;
    Mask<L> proved = m_ == 0 ? L::all() : L::none();
    for (int round = 0; round < kWidenings && any(!proved); ++round) {
      for (int i = 0; i < m_; ++i) {
        const I wider = round == 0 ? y[i] : hull(y[i], free_image_[i]);
        y[i] = select(
            proved, y[i],
            wider.widened(fma(wider.width() - y[i].width(), L(0.25), fma(wider.width(), L(0x1p-7), tolerance(i)))));
      }
      proved = hansen_sengupta(box, inputs, time);
    }
    return proved;
  }

  /// Bounds |y - z| for the solution y and any z in the box with |g(x, z)| <= residual, by Gauss-Seidel.
  PAVIOR_KERNEL void distance(IntervalRow<L> box, IntervalRow<L> inputs, I time, Row<L> residual, Row<L> error) {
    precondition(box, inputs, time);
    for (int i = 0; i < m_; ++i) error[i] = box[first_ + i].width();
    for (int sweep = 0; sweep < (m_ > 1 ? kRounds : 1); ++sweep) {
      for (int i = 0; i < m_; ++i) {
        L sum = 0;
        for (int j = 0; j < m_; ++j) {
          sum = fma(abs(inverse(i, j)), residual[j], sum);
          if (j != i) sum = fma(system_[i * m_ + j].magnitude(), error[j], sum);
        }
        const L bound = sum / system_[i * m_ + i].mignitude();
        error[i] = select(bound < error[i], bound, error[i]);
      }
    }
  }

 private:
  static constexpr int kRounds = 24, kWidenings = 6;

  PAVIOR_INLINE L tolerance(int i) const { return fma(I::from(plan_.branches[i]).magnitude(), L(0x1p-44), L(kTiny)); }

  /// system = Y dg/dy over the box.
  PAVIOR_KERNEL void precondition(IntervalRow<L> box, IntervalRow<L> inputs, I time) {
    for (int i = 0; i < plan_.states; ++i) g_[i][0] = box[i];
    g_.evaluate(inputs, time);
    fill(jacobian_, m_ * m_, I{0, 0});
    for (const Partial& p : plan_.constraints.partials) {
      if (p.column >= first_ && p.column < plan_.states) jacobian_[p.row * m_ + p.column - first_] = g_[p.node][0];
    }
    for (int k = 0; k < m_ * m_; ++k) matrix_[k] = jacobian_[k].mid();
    invert<L>(matrix_, m_, inverse_);
    for (int k = 0; k < m_ * m_; ++k) {
      system_[k] = I{0, 0};
      for (int j = 0; j < m_; ++j) system_[k] += jacobian_[j * m_ + k % m_] * inverse(k / m_, j);
    }
  }

  // A solution obeys (Y dg/dy)(y - centre) = -Y g(x, centre). Returns whether the image is strictly inside the box.
  PAVIOR_KERNEL Mask<L> hansen_sengupta(IntervalRow<L> box, IntervalRow<L> inputs, I time) {
    precondition(box, inputs, time);
    for (int i = 0; i < m_; ++i) {
      image_[i] = box[first_ + i];
      centre_[i] = image_[i].mid();
      g_[first_ + i][0] = I::point(centre_[i]);
    }
    g_.evaluate(inputs, time);
    Mask<L> inside = L::all();
    for (int i = 0; i < m_; ++i) {
      I sum{0, 0};
      for (int j = 0; j < m_; ++j) {
        sum += g_.result(j) * inverse(i, j);
        if (j != i) sum += system_[i * m_ + j] * (image_[j] - centre_[j]);
      }
      const I candidate = free_image_[i] = -sum / system_[i * m_ + i] + centre_[i];
      inside = inside & candidate.is_inside(image_[i]);
      image_[i] = select(candidate.is_bounded(), intersection(candidate, image_[i]), image_[i]);
    }
    return inside;
  }

  /// Cuts this share off each end of y_i where some equation cannot hold on it.
  PAVIOR_INLINE void shave(IntervalRow<L> box, int i, L share, IntervalRow<L> inputs, I time) {
    I& y = box[first_ + i];
    for (int upper = 0; upper < 2; ++upper) {
      const L at = upper == 1 ? fma(-share, y.width(), y.hi) : fma(share, y.width(), y.lo());
      const I below = I::between(y.lo(), at), above = I::between(at, y.hi);
      for (int j = 0; j < plan_.states; ++j) g_[j][0] = box[j];
      g_[first_ + i][0] = upper == 1 ? above : below;
      g_.evaluate(inputs, time);
      Mask<L> impossible = L::none();
      for (int j = 0; j < m_; ++j) impossible = impossible | (g_.result(j).mignitude() > 0);
      y = select(impossible, upper == 1 ? below : above, y);
    }
  }

  const Plan& plan_;
  int m_, first_;
  IntervalSeries<L> g_;
  IntervalRow<L> jacobian_, system_, image_, free_image_;
  Row<L> matrix_, inverse_, centre_;
};

}  // namespace pavior
