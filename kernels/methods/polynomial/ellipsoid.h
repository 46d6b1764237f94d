// An ellipsoid around the error, which follows turning and shearing where a box would wrap.
#pragma once

#include "kernels/methods/inverse.h"
#include "kernels/methods/polynomial/comparison.h"

namespace pavior {

/// The set of e with (c e)^2 <= c Q c for every c.
template <Lanes L>
class Ellipsoid {
 public:
  PAVIOR_INLINE Ellipsoid(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        entries_(plan.jacobian.partials),
        n_(plan.ellipsoid ? plan.states : 0),
        accepted_(work.row(n_ * n_)),
        shape_(work.row(n_ * n_)),
        flow_(work.row(n_ * n_)),
        term_(work.row(n_ * n_)),
        product_(work.row(n_ * n_)),
        centre_(work.row(entries_.size)),
        reach_(work.row(n_)),
        last_(work.row(n_)),
        spare_(work.row(n_)),
        forcing_(work.row(n_)),
        zero_(work.row(n_)),
        drift_(work.row(n_)) {}

  PAVIOR_INLINE void start(Row<L> box) {
    fill(zero_, n_, L(0));
    enclose(L::all(), box);
    accept(L::all());
  }
  PAVIOR_INLINE void begin_step() { copy(accepted_, n_ * n_, shape_); }
  PAVIOR_INLINE void accept(Mask<L> where) { copy_where(where, shape_, n_ * n_, accepted_); }

  /// Moves over one unit of time, in which e' = J e + d, |d| <= defect, and |e| <= during; |e| <= before at its start.
  /// Then tightens `after`, a box around e at its end.
  PAVIOR_KERNEL void advance(IntervalRow<L> jacobian, const Comparison<L>& comparison, Row<L> before, Row<L> during,
                             Row<L> defect, Row<L> after) {
    for (int e = 0; e < entries_.size; ++e) centre_[e] = jacobian[e].mid();
    exponential();
    bound_drift(jacobian, comparison, before, during, defect);
    transform();
    add_drift();
    Mask<L> box_is_better = L::all(), broken = L::none();
    for (int i = 0; i < n_; ++i) {
      const L radius = sqrt(shape_[i * n_ + i]);
      box_is_better = box_is_better & (after[i] * after[i] * L(n_) < shape_[i * n_ + i]);
      broken = broken | !is_finite(radius);
      after[i] = select(radius < after[i], radius, after[i]);
    }
    if (any(box_is_better | broken)) enclose(box_is_better | broken, after);
  }

  /// Adds a box.
  PAVIOR_KERNEL void widen(Row<L> by) {
    set_identity<L>(flow_, n_);
    transform();
    for (int i = 0; i < n_; ++i) drift_[i] = by[i];
    add_drift();
  }

 private:
  static constexpr int kTerms = 4;

  // A box lies in the ellipsoid whose axes are sqrt(n) times its own.
  PAVIOR_INLINE void enclose(Mask<L> where, Row<L> box) {
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < n_; ++j) {
        shape_[i * n_ + j] = select(where, i == j ? box[i] * box[i] * L(n_) : L(0), shape_[i * n_ + j]);
      }
    }
  }

  /// flow = the sum of T_k = C^k / k! up to kTerms, for the centre C of the Jacobian.
  PAVIOR_INLINE void exponential() {
    Row<L> term = term_, next = product_;
    fill(term, n_ * n_, L(0));
    for (int e = 0; e < entries_.size; ++e) term[entries_[e].row * n_ + entries_[e].column] = centre_[e];
    copy(term, n_ * n_, flow_);
    for (int i = 0; i < n_; ++i) flow_[i * n_ + i] += 1;
    for (int k = 2; k <= kTerms; ++k) {
      const L reciprocal = k == 2 ? 0.5 : k == 3 ? 0x1.5555555555555p-2 : 0.25;
      fill(next, n_ * n_, L(0));
      for (int e = 0; e < entries_.size; ++e) {
        const Row<L> to = next + entries_[e].row * n_, from = term + entries_[e].column * n_;
        const L factor = centre_[e] * reciprocal;
        for (int j = 0; j < n_; ++j) to[j] = fma(factor, from[j], to[j]);
      }
      for (int i = 0; i < n_ * n_; ++i) flow_[i] += next[i];
      const Row<L> used = term;
      term = next;
      next = used;
    }
  }

  // With z(t) = the sum of T_k t^k e(0), u = e - z obeys u' = C u + (J - C) e + d + (C z - z'), and C z - z' is the
  // last term times C, up to rounding. So |e(1) - flow e(0)| <= drift.
  PAVIOR_INLINE void bound_drift(IntervalRow<L> jacobian, const Comparison<L>& comparison, Row<L> before, Row<L> during,
                                 Row<L> defect) {
    const L rounding = plan_.rounding;
    L largest = 1;
    for (int i = 0; i < n_; ++i) reach_[i] = last_[i] = before[i];
    for (int k = 1; k <= kTerms; ++k) {  // last >= |T_k| before, and reach is their sum
      const L factor = (rounding + 1) / L(k);
      fill(spare_, n_, L(0));
      for (int e = 0; e < entries_.size; ++e) {
        spare_[entries_[e].row] = fma(abs(centre_[e]), last_[entries_[e].column], spare_[entries_[e].row]);
      }
      for (int i = 0; i < n_; ++i) {
        last_[i] = spare_[i] * factor;
        reach_[i] += last_[i];
        largest = greater_of(reach_[i], largest);
      }
    }
    for (int i = 0; i < n_; ++i) {
      forcing_[i] = fma(largest, L(kTiny), defect[i]);
      spare_[i] = (during[i] + reach_[i]) * comparison.growth();
    }
    for (int e = 0; e < entries_.size; ++e) {
      const int j = entries_[e].column;
      L& sum = forcing_[entries_[e].row];
      sum = fma(jacobian[e].radius_about(centre_[e]), during[j], sum);
      sum = fma(abs(centre_[e]), fma(rounding, reach_[j], last_[j]), sum);
    }
    comparison.bound(zero_, forcing_, spare_, drift_);
    for (int i = 0; i < n_; ++i) drift_[i] = fma(drift_[i], comparison.decay(), rounding * reach_[i]);
  }

  // Q = A Q A^T. Rounding, here and in the scaling to come, moves entry (i, j) by at most 3 rounding v_i v_j for
  // v = |A| sqrt(diag Q), and n diag(v^2) dominates every such matrix.
  PAVIOR_INLINE void transform() {
    for (int i = 0; i < n_; ++i) spare_[i] = sqrt(shape_[i * n_ + i]) + kTiny;
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < n_; ++j) product_[i * n_ + j] = dot<L>(flow_ + i * n_, shape_ + j * n_, n_);
    }
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j <= i; ++j)
        shape_[i * n_ + j] = shape_[j * n_ + i] = dot<L>(product_ + i * n_, flow_ + j * n_, n_);
      L v = kTiny;
      for (int j = 0; j < n_; ++j) v = fma(abs(flow_[i * n_ + j]), spare_[j], v);
      shape_[i * n_ + i] = fma(v * v, L(plan_.rounding) * L(3 * n_), shape_[i * n_ + i]);
    }
  }

  // Cauchy-Schwarz: a sum of ellipsoids Q_i lies in the sum of Q_i / k_i for any k_i > 0 that add up to at most 1.
  PAVIOR_INLINE void add_drift() {
    L own = 0x1p-100, total = 0;
    for (int i = 0; i < n_; ++i) {
      const L radius = sqrt(shape_[i * n_ + i]), scale = L(1) / (radius + drift_[i]);
      own = fma(radius * scale, radius * scale, own);
      spare_[i] = fma(drift_[i], scale, L(0x1p-100));
      total += spare_[i];
    }
    own = sqrt(own);
    total += own;
    const L factor = total / own;
    for (int i = 0; i < n_ * n_; ++i) shape_[i] = shape_[i] * factor;
    for (int i = 0; i < n_; ++i) shape_[i * n_ + i] = fma(drift_[i] * drift_[i], total / spare_[i], shape_[i * n_ + i]);
  }

  const Plan& plan_;
  const Table<Partial>& entries_;
  int n_;
  Row<L> accepted_, shape_, flow_, term_, product_, centre_, reach_, last_, spare_, forcing_, zero_, drift_;
};

}  // namespace pavior
