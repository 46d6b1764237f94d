// A first-order step of differential inequalities that needs no derivative of the right-hand side.
#pragma once

#include "kernels/methods/hansen_sengupta.h"

namespace pavior {

/// Moves each face of a box along a straight line that no solution can cross: near the face, and anywhere in a tube
/// around the other states, the solutions are no faster outward than the line. The ranges of f are convex, so this
/// holds for Filippov's solutions too. Where the field pushes back the line is implicit, so stiffness does not limit
/// the step and the faces close in on a sliding surface.
///
/// Algebraic variables have no faces. As in Scott and Barton's two phases, a first test proves that they stay in their
/// tube, and each face then narrows that tube for itself.
///
/// Faces 0 to n - 1 are the lower ones. A position or a speed is measured outward, so theirs are negated.
template <Lanes L>
class Faces {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Faces(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : inputs_(inputs),
        n_(plan.faces.results.size / 2),
        m_(n_ > 0 ? plan.branches.size : 0),
        rates_(plan.faces, work),
        algebraic_(plan, work),
        tube_(work.intervals(n_ + m_)),
        face_(work.intervals(n_ + m_)),
        start_(work.row(2 * n_)),
        end_(work.row(2 * n_)),
        spread_(work.row(2 * n_)),
        inherent_spread_(work.row(2 * n_)),
        near_(work.row(2 * n_)),
        near_miss_(work.row(2 * n_)),
        far_(work.row(2 * n_)),
        far_miss_(work.row(2 * n_)),
        tried_(work.row(2 * n_)),
        direction_(work.row(2 * n_)) {}

  /// During the step, and at its end.
  PAVIOR_INLINE I tube(int i) const { return tube_[i]; }
  PAVIOR_INLINE I box(int i) const { return i < n_ ? I{end_[i], end_[n_ + i]} : tube_[i]; }

  PAVIOR_KERNEL Attempt<L> attempt(IntervalRow<L> box, const Step<L>& step, const Scales<L>& scales, int order) {
    for (int i = 0; i < n_; ++i) {
      start_[i] = box[i].minus_lo;
      start_[n_ + i] = box[i].hi;
      tube_[i] = with_margin(box[i]);
    }
    copy(box + n_, m_, tube_ + n_);
    evaluate([&](int f) { return I::point(start_[f]); }, step.start);
    for (int f = 0; f < 2 * n_; ++f) inherent_spread_[f] = speed(f).width();

    Mask<L> confirmed = L::none();
    for (int pass = 0; pass < kPasses && any(step.active & !confirmed); ++pass) {
      for (int i = 0; pass > 0 && i < n_; ++i) {
        const I swept = hull(box[i], this->box(i));
        const I ahead{fma(swept.minus_lo - box[i].minus_lo, L(0.25), swept.minus_lo),
                      fma(swept.hi - box[i].hi, L(0.25), swept.hi)};
        tube_[i] = select(confirmed, tube_[i], hull(tube_[i], with_margin(ahead)));
      }
      copy(box + n_, m_, tube_ + n_);
      confirmed = algebraic_.follow(tube_, inputs_.range, step.during(0, 1));
      move_faces(step);
      for (int i = 0; i < n_; ++i) confirmed = confirmed & this->box(i).is_inside(tube_[i]);
    }
    // Solutions go on only where f is defined, and that must hold between the faces too.
    evaluate([&](int f) { return outward(f, tube_[f % n_]); }, step.during(0, 1));
    for (int f = 0; f < n_; ++f) confirmed = confirmed & speed(f).is_bounded();
    // What a switch adds to the speed's range is the step's doing if the faces have left it by the end.
    evaluate([&](int f) { return I::point(end_[f]); }, step.during(1, 1));
    for (int f = 0; f < 2 * n_; ++f)
      inherent_spread_[f] = select(speed(f).width() < inherent_spread_[f], speed(f).width(), inherent_spread_[f]);
    return {confirmed, L::none(), rough_power(excess(box, step, scales), L(order) * 0.5), kInfinity};
  }

 private:
  static constexpr int kPasses = 5, kRefinements = 6;

  static PAVIOR_INLINE I with_margin(I x) { return x.widened(fma(x.magnitude(), L(2 * kUlp), L(kTiny))); }
  PAVIOR_INLINE I outward(int f, I x) const { return f < n_ ? -x : x; }
  PAVIOR_INLINE I speed(int f) const { return outward(f, rates_.result(f)); }

  template <class Positions>
  PAVIOR_INLINE void evaluate(const Positions& positions, I time) {
    for (int f = 0; f < 2 * n_; ++f) rates_[f][0] = outward(f, with_margin(positions(f)));
    for (int i = 0; i < n_; ++i) rates_[2 * n_ + i][0] = tube_[i];
    if (m_ > 0) narrow_algebraic(time);
    rates_.evaluate(inputs_.range, time);
  }

  PAVIOR_KERNEL void narrow_algebraic(I time) {
    for (int f = 0; f < 2 * n_; ++f) {
      copy(tube_, n_ + m_, face_);
      face_[f % n_] = rates_[f][0];
      for (int pass = 0; pass < 2; ++pass) algebraic_.contract(face_, inputs_.range, time);
      for (int j = 0; j < m_; ++j) rates_[3 * n_ + f * m_ + j][0] = face_[n_ + j];
    }
  }

  PAVIOR_INLINE I path(int f, L to) const { return hull(I::point(start_[f]), I::point(to)); }
  PAVIOR_INLINE L reach(int f, I length) const { return start_[f] + scaled(speed(f), length).hi; }

  PAVIOR_INLINE void offer(int f, Mask<L> valid, L position) {
    const Mask<L> better = valid & speed(f).is_bounded() & (position < end_[f]);
    end_[f] = select(better, position, end_[f]);
    spread_[f] = select(better, speed(f).width(), spread_[f]);
  }

  // A line from the start is valid if it stays on the path over which the speed was bounded, and is no slower.
  PAVIOR_INLINE void offer_line(int f, I swept, I length) {
    const L position = reach(f, length);
    offer(f, position <= swept.hi, max(position, swept.lo()));
  }

  PAVIOR_KERNEL void move_faces(const Step<L>& step) {
    const I time = step.during(0, 1);
    evaluate([&](int f) { return I::point(start_[f]); }, time);
    for (int f = 0; f < 2 * n_; ++f) {
      end_[f] = kInfinity;
      spread_[f] = 0;
      offer_line(f, I::point(start_[f]), step.length);
      near_[f] = start_[f];
      direction_[f] = near_miss_[f] = scaled(speed(f), step.length).hi;
      tried_[f] = fma(direction_[f], L(2), start_[f]);
    }
    // A face that speeds up on its way, as across a switch, needs a longer path.
    for (int pass = 0; pass < 2; ++pass) {
      evaluate([&](int f) { return path(f, tried_[f]); }, time);
      Mask<L> some_open = L::none();
      for (int f = 0; f < 2 * n_; ++f) {
        offer_line(f, path(f, tried_[f]), step.length);
        const Mask<L> open = !(end_[f] < kInfinity);
        if (pass == 0) far_[f] = tried_[f];
        tried_[f] = select(open, fma(scaled(speed(f), step.length).hi, L(2), start_[f]), tried_[f]);
        some_open = some_open | open;
      }
      if (!any(some_open & step.active)) break;
    }
    for (int f = 0; f < 2 * n_; ++f) tried_[f] = far_[f];
    for (int k = 0; k < kRefinements; ++k) refine(k, step.length, time);
  }

  // A face that moves in looks for the end of its implicit line. One that moves out looks for a barrier: a place where
  // no solution moves outward, to which it may jump. Secants find a smooth root, and halving finds a jump.
  PAVIOR_INLINE void refine(int k, I length, I time) {
    for (int f = 0; k > 0 && f < 2 * n_; ++f) {
      const L secant = near_miss_[f] / (near_miss_[f] - far_miss_[f]) * select(direction_[f] > 0, L(1 + 0x1p-12), L(1));
      const L share = k % 2 == 1 ? select((secant > 0) & (secant < 1), secant, L(0.5)) : L(0.5);
      tried_[f] = fma(share, far_[f] - near_[f], near_[f]);
    }
    evaluate([&](int f) { return select(direction_[f] > 0, I::point(tried_[f]), path(f, tried_[f])); }, time);
    for (int f = 0; f < 2 * n_; ++f) {
      const Mask<L> out = direction_[f] > 0;
      const L line = reach(f, length), miss = select(out, scaled(speed(f), length).hi, line - tried_[f]);
      offer(f, (out & (miss <= 0) & (tried_[f] >= start_[f])) | ((!out) & (line <= start_[f])),
            select(out, tried_[f], max(line, tried_[f])));
      const Mask<L> like_start = miss * select(out, L(1), L(-1)) > 0;
      near_[f] = select(like_start, tried_[f], near_[f]);
      near_miss_[f] = select(like_start, miss, near_miss_[f]);
      far_[f] = select(like_start, far_[f], tried_[f]);
      far_miss_[f] = k == 0 ? miss : select(like_start, far_miss_[f], miss);
    }
  }

  /// What the step's length added to the range of a face's speed, or else its whole move, over what is allowed.
  PAVIOR_INLINE L excess(IntervalRow<L> box, const Step<L>& step, const Scales<L>& scales) const {
    L worst = 0;
    for (int f = 0; f < 2 * n_; ++f) {
      const L move = abs(end_[f] - start_[f]), added = (spread_[f] - inherent_spread_[f]) * step.length.hi;
      const L scale = scales.of(f % n_, greater_of(scales.peak(f % n_), box[f % n_].magnitude()), move);
      const L allowed = fma(box[f % n_].width(), greater_of(inputs_.tolerance, L(0x1p-8)),
                            scale * greater_of(inputs_.tolerance, L(0x1p-30)));
      worst = max(worst, select(is_finite(move) & (added < move), added, move) / allowed);
    }
    return worst;
  }

  const Inputs<L>& inputs_;
  int n_, m_;
  IntervalSeries<L> rates_;
  HansenSengupta<L> algebraic_;
  IntervalRow<L> tube_, face_;
  Row<L> start_, end_, spread_, inherent_spread_, near_, near_miss_, far_, far_miss_, tried_, direction_;
};

}  // namespace pavior
