// A second-order step of differential inequalities that is exact for linear growth and decay, however fast.
#pragma once

#include "kernels/methods/sieve/forecast.h"
#include "kernels/methods/sieve/moving.h"
#include "kernels/methods/sieve/tubes.h"

namespace pavior {

/// On the path of a face, with the other variables anywhere between their outer edges, a rate is at most a(t) + b x. No
/// solution then crosses a face that moves by that scalar equation. Of several ways to write a rate, each face takes
/// the one that promises most.
///
/// A face is measured outward, so the two ends of an `Interval` are the two faces of a variable as they stand.
template <Lanes L>
class ExponentialFaces {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE ExponentialFaces(const Plan& plan, Workspace<L>& work)
      : plan_(plan.sieve),
        n_(plan.states),
        count_(plan.sieve.variables.size),
        rates_(plan_.rates, work),
        weighed_sums_(plan_.weighed_sums, work),
        tubes_(plan_, work),
        box_(work.intervals(count_)),
        end_(work.intervals(count_)),
        faces_(work.template take<Face>(2 * count_)),
        peak_(work.row(count_)),
        signs_hold_(work.mask()) {}

  /// The states, then the sums.
  PAVIOR_INLINE IntervalRow<L> box() const { return box_; }
  PAVIOR_INLINE void set_inputs(IntervalRow<L> inputs) {
    rates_.set_inputs(inputs);
    weighed_sums_.set_inputs(inputs);
  }

  PAVIOR_INLINE void start() {
    signs_hold_ = L::all();
    fill(peak_, count_, L(0));
    for (int f = 0; f < 2 * count_; ++f) faces_[f].forecast.forget();
  }

  /// After the box was set or dosed. The states stay at zero or above only if they all begin there.
  PAVIOR_INLINE void check_signs() {
    for (int i = 0; i < n_; ++i) {
      if (plan_.variables[i].nonnegative) signs_hold_ = signs_hold_ & (box_[i].lo() >= 0);
    }
  }

  PAVIOR_INLINE Mask<L> signs_hold() const { return signs_hold_; }

  PAVIOR_INLINE void narrow(int i, I range) {
    const I narrowed = unbounded::meet(box_[i], range);
    peak_[i] = select(narrowed.magnitude() < box_[i].magnitude(), narrowed.magnitude(), peak_[i]);
    box_[i] = narrowed;
  }

  /// Contracts the states and the sums by each other, where the box holds the solutions. That narrows the weights too,
  /// until the inputs are set again.
  PAVIOR_KERNEL void reconcile(IntervalRow<L> box, Mask<L> where) {
    for (const int node : plan_.sums.results) contract_linear(plan_.sums, plan_.sums.nodes[node], I{0, 0}, box);
    if (plan_.weighed_sums.results.size == 0) return;
    for (int i = 0; i < count_; ++i) weighed_sums_[i] = box[i];
    weighed_sums_.evaluate({});
    weighed_sums_.require_nothing();
    for (int k = 0; k < plan_.weighed_sums.results.size; ++k) weighed_sums_.require(k, I{0, 0}, where);
    weighed_sums_.contract({}, 0);
    for (int i = 0; i < count_; ++i) box[i] = weighed_sums_[i];
  }

  /// Takes the rates at the present faces as the forecast for the next step. Returns the fastest one of growth or
  /// decay.
  PAVIOR_KERNEL L look(I time, L length) {
    for (int f = 0; f < 2 * count_; ++f) {
      const L start = face_in(box_, f), inner = fma(abs(start), L(-0.01), start);
      faces_[f].path = {{inner, inner}, {start, start}};
    }
    bound_rates({time, time}, length);
    L fastest = 0;
    for (int f = 0; f < 2 * count_; ++f) {
      faces_[f].forecast.restart(faces_[f].rate);
      fastest = greater_of(abs(faces_[f].rate.slope), fastest);
    }
    return fastest;
  }

  struct Pass {
    Mask<L> proved;
    Mask<L> again;  ///< the paths are revised, and the same step is worth a further pass
    L excess;       ///< as in `Attempt`
  };

  /// Pass number `pass` over a step. Each lane counts its own, so that none waits while another repeats a step. One
  /// that is `forced` is proved in the end, if need be by giving up faces.
  PAVIOR_KERNEL Pass attempt(const Step<L>& step, L pass, Mask<L> forced, L tolerance) {
    const L h = step.length.hi;
    if (const Mask<L> first = pass <= 0; any(step.active & first)) {
      for (int f = 0; f < 2 * count_; ++f) faces_[f].forecast.plan(first, face_in(box_, f), h, tolerance);
    }
    choose_paths();
    bound_rates({step.start, step.start + step.length}, h);
    const Mask<L> proved = move_faces(step.length);
    const L excess = surprise(h) / tolerance;
    // These steps are long, so they may exceed their allowance half as far as those of the other methods.
    const Mask<L> tolerable = forced | (step.tolerates(excess * 2) & is_finite(excess));
    const Mask<L> again = step.active & !proved & (forced | (tolerable & (pass < kPasses)));
    if (any(again)) revise(again, pass, h, tolerance);
    return {proved & tolerable, again, excess};
  }

  /// The step has ended where `settled` is set, and is taken `where`.
  PAVIOR_KERNEL void accept(Mask<L> settled, Mask<L> where, L length) {
    reconcile(end_, where);
    for (int i = 0; i < count_; ++i) {
      box_[i] = select(where, end_[i], box_[i]);
      const L size = box_[i].magnitude();
      peak_[i] = select(settled & is_finite(size), greater_of(size, peak_[i]), peak_[i]);
    }
    for (int f = 0; f < 2 * count_; ++f) {
      Face& face = faces_[f];
      face.forecast.learn(where, face.rate, face.moved, face.path.outer.to, tubes_.is_implied(f), length);
    }
  }

  /// Where the solutions may have ceased to exist.
  PAVIOR_INLINE Mask<L> is_unbounded() const {
    Mask<L> bounded = L::all();
    for (int i = 0; i < n_; ++i) bounded = bounded & box_[i].is_bounded();
    return !bounded;
  }

  /// Where no solution is left.
  PAVIOR_INLINE Mask<L> is_empty() const {
    Mask<L> empty = L::none();
    for (int i = 0; i < count_; ++i) empty = empty | unbounded::is_empty(box_[i]);
    return empty;
  }

 private:
  static constexpr int kPasses = 2, kForcedPasses = 2;
  /// An error counts against a face's own size plus this share of its state's peak; more if the state has either sign.
  static constexpr double kShareOfPeak = 0.07, kShareOfSignedPeak = 0.5;

  struct Face {
    Forecast<L> forecast;
    Path<L> path;
    Rate<L> rate;
    L moved;   ///< the bound that the rate gives at the step's end
    L failed;  ///< 1 where it may have left its path
  };

  PAVIOR_KERNEL void revise(Mask<L> where, L pass, L h, L tolerance) {
    const Mask<L> in_vain = pass >= kPasses + kForcedPasses;
    for (int f = 0; f < 2 * count_; ++f) {
      Face& face = faces_[f];
      face.forecast.revise(where & !in_vain, face.failed > 0, pass, face_in(box_, f), face.moved, face.path.outer.to,
                           face.rate, h, tolerance);
      face.forecast.give_up(where & in_vain & (face.failed > 0));
    }
  }

  PAVIOR_KERNEL void choose_paths() {
    for (int f = 0; f < 2 * count_; ++f) tubes_.propose(f, faces_[f].forecast.outer(face_in(box_, f)));
    tubes_.tighten(signs_hold_);
    for (int f = 0; f < 2 * count_; ++f) {
      const bool stops_at_zero = f % 2 == 1 && plan_.variables[f / 2].nonnegative;
      const L floor = stops_at_zero ? select(signs_hold_, L(0), L(-kInfinity)) : L(-kInfinity);
      const auto below = [&](L wanted, L outer) {
        return lesser_of(greater_of(wanted, floor), fma(abs(outer), L(-0x1p-20), outer));
      };
      const Line<L> outer = tubes_.edge(f), inner = faces_[f].forecast.inner();
      faces_[f].path = {{lesser_of(below(inner.from, outer.from), face_in(box_, f)), below(inner.to, outer.to)}, outer};
    }
  }

  PAVIOR_INLINE Rate<L> rate_of(int f, int form) const {
    const bool upper = f % 2 == 1;
    const auto outward = [&](int result) {
      const Moving<L> x = rates_.result(4 * form + result);
      return upper ? Line<L>{x.from.hi, x.to.hi} : Line<L>{x.from.minus_lo, x.to.minus_lo};
    };
    return Rate<L>::above(faces_[f].path, outward(upper ? 2 : 0), outward(upper ? 3 : 1));
  }

  PAVIOR_INLINE void bound_face(int f, L length) const {
    const int first = f < 2 ? 0 : plan_.variables[f / 2 - 1].forms_end, end = plan_.variables[f / 2].forms_end;
    Rate<L> best = rate_of(f, first);
    L reach = first + 1 < end ? best.estimate(face_in(box_, f), length) : L(0);
    for (int form = first + 1; form < end; ++form) {
      const Rate<L> other = rate_of(f, form);
      const L other_reach = other.estimate(face_in(box_, f), length);
      best = select(other_reach < reach, other, best);
      reach = lesser_of(other_reach, reach);
    }
    faces_[f].rate = best;
  }

  /// A face whose path is unbounded goes to infinity, so any number may stand for that path.
  PAVIOR_INLINE void offer_path(int f) const {
    const Path<L> path = select(faces_[f].path.is_bounded(), faces_[f].path, Path<L>{{0, 0}, {0, 0}});
    const Moving<L> states[] = {
        {I::between(path.inner.from, path.outer.from), I::between(path.inner.to, path.outer.to)},
        {I::point(path.inner.from), I::point(path.inner.to)},
        {I::point(path.outer.from), I::point(path.outer.to)}};
    for (int k = 0; k < 3; ++k) rates_.set(count_ + kStatesOfPaths / 2 * f + k, f % 2 == 1 ? states[k] : -states[k]);
  }

  PAVIOR_KERNEL void bound_rates(Moving<L> time, L length) {
    for (int i = 0; i < count_; ++i) {
      const Line<L> lower = faces_[2 * i].path.outer, upper = faces_[2 * i + 1].path.outer;
      // Poor forecasts may cross, and a product of crossed ends would depend on the other lanes.
      rates_.set(i, {{lower.from, greater_of(upper.from, -lower.from)}, {lower.to, greater_of(upper.to, -lower.to)}});
    }
    for (int f = 0; f < 2 * count_; ++f) offer_path(f);
    rates_.evaluate(time);
    for (int f = 0; f < 2 * count_; ++f) bound_face(f, length);
  }

  PAVIOR_KERNEL Mask<L> move_faces(I length) {
    Mask<L> proved = L::all();
    for (int f = 0; f < 2 * count_; ++f) {
      Face& face = faces_[f];
      const FaceFlow<L> flow(face_in(box_, f), face.rate, face.path, length);
      face.moved = flow.end();
      const Mask<L> stays = flow.stays(face.moved) | tubes_.is_implied(f);
      face.failed = select(stays, L(0), L(1));
      proved = proved & stays;
      face_in(end_, f) = lesser_of(face.moved, face.path.outer.to);
    }
    return proved;
  }

  /// How far the states' faces end from where the last step's rates would take them, as a share of their size.
  PAVIOR_INLINE L surprise(L length) const {
    L worst = 0;
    for (int f = 0; f < 2 * n_; ++f) {
      const Face& face = faces_[f];
      const L start = face_in(box_, f), peak = peak_[f / 2];
      const L limit = select(tubes_.is_implied(f), face.path.outer.to, L(kInfinity));
      const L expected = lesser_of(face.forecast.unchanged(start, length), limit);
      const L found = lesser_of(face.rate.estimate(start, length), limit);
      const L least = peak * (plan_.variables[f / 2].nonnegative ? kShareOfPeak : kShareOfSignedPeak);
      const L share = abs(found - expected) / (abs(start) + lesser_of(abs(found), abs(expected)) + least);
      worst = greater_of(worst, select((peak > 0) & is_finite(start) & (share > 0), share, L(0)));
    }
    return worst;
  }

  const SievePlan& plan_;
  int n_, count_;
  MovingProgram<L> rates_;
  Propagator<L> weighed_sums_;
  Tubes<L> tubes_;
  IntervalRow<L> box_, end_;
  StridedRow<Face, L::kStride> faces_;
  Row<L> peak_;
  Mask<L>& signs_hold_;
};

}  // namespace pavior
