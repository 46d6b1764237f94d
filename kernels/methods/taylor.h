// The interval Taylor method: a high-order a-priori enclosure, the mean-value form, and Lohner's QR.
#pragma once

#include "kernels/methods/faces.h"
#include "kernels/methods/hansen_sengupta.h"
#include "kernels/methods/lohner.h"
#include "kernels/methods/pruning.h"

namespace pavior {

/// Every solution is centre + slopes s + e, with e in the frame and |e| <= rest; it also lies in `box`.
template <Lanes L>
struct AffineSet {
  Row<L> centre, slopes, rest;
  IntervalRow<L> box;

  PAVIOR_INLINE AffineSet(int n, int variables, Workspace<L>& work)
      : centre(work.row(n)), slopes(work.row(most(n, 1) * variables)), rest(work.row(n)), box(work.intervals(n)) {}
};

template <Lanes L>
class Taylor {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Taylor(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        n_(plan.states),
        variables_(plan.variables),
        columns_(n_ + variables_),
        order_(plan.rhs.order),
        initial_(plan.initial, work),
        rhs_(plan.rhs, work),
        variational_(plan.jacobian, work),
        outputs_(plan.outputs, work),
        constraints_(plan.constraints, work),
        set_(n_, variables_, work),
        next_(n_, variables_, work),
        frame_(n_, work),
        faces_(plan, inputs, work),
        algebraic_(plan, work),
        pruner_(plan, work),
        scales_(n_, work),
        rough_(work.mask()),
        central_inputs_(work.intervals(plan.inputs.size)),
        wide_inputs_(work.intervals(plan.inputs.size)),
        remainder_(work.intervals(n_)),
        allowed_(work.row(n_)),
        added_(work.row(n_)),
        central_(work.intervals(most(n_, plan.outputs.results.size))),
        gradient_(work.intervals(columns_)),
        flow_terms_(work.intervals(order_ * n_ * columns_)),
        flow_(work.intervals(n_ * columns_)) {}

  PAVIOR_KERNEL void start() {
    read_inputs();
    linearise(initial_, plan_.initial, I::from(plan_.start));
    for (int i = 0; i < n_; ++i) {
      set_.rest[i] = affine_result(initial_, plan_.initial, i, set_.centre[i], set_.slopes + i * variables_);
      set_.box[i] = initial_.result(i);
    }
    if (algebraic_.count() > 0) consistent_start(I::from(plan_.start));
    for (int i = 0; i < n_; ++i) scales_.start(i, set_.box[i].magnitude());
    frame_.start(set_.rest);
  }

  PAVIOR_KERNEL Attempt<L> attempt(const Step<L>& step) {
    read_inputs();
    for (int i = 0; i < n_; ++i) variational_[i][0] = hull(set_.box[i], I::point(set_.centre[i]));
    variational_.solve(wide_inputs_, step.start, step.length);
    Attempt<L> result{L::none(), L::none(), 0, kInfinity};
    result.proved = step.active & a_priori_enclosure(step, result.excess);
    rough_ = step.active & rhs_.on_switch();
    if (any(rough_)) result = select(rough_, faces_.attempt(set_.box, step.only(rough_), scales_, order_), result);
    result.lost = scales_.swamped(set_.rest, result.proved | !step.tolerates(result.excess));
    if (any(result.proved & step.tolerates(result.excess)))
      result.proved = result.proved & mean_value_step(step, rough_);
    return result;
  }

  PAVIOR_INLINE void accept(Mask<L> where) {
    copy_where(where, next_.centre, n_, set_.centre);
    copy_where(where, next_.slopes, n_ * variables_, set_.slopes);
    copy_where(where, next_.rest, n_, set_.rest);
    copy_where(where, next_.box, n_, set_.box);
    frame_.accept(where);
    for (int i = 0; i < n_; ++i) {
      scales_.update(i, where, abs(set_.centre[i]));
      scales_.cross(i, where & rough_, set_.rest[i]);
    }
  }

  PAVIOR_INLINE void observe(I time) {
    read_inputs();
    linearise(outputs_, plan_.outputs, time);
  }

  PAVIOR_INLINE void output(int index, Row<L> model) {
    const Row<L> slopes = next_.slopes;  // free between steps
    L remainder = affine_result(outputs_, plan_.outputs, index, model[0], slopes);
    for (int v = 0; v < variables_; ++v) {
      v + 1 < plan_.output_size ? void(model[v + 1] = slopes[v]) : void(remainder += abs(slopes[v]));
    }
    model[plan_.output_size] = remainder;
    if (plan_.output_size > 1) return;
    const I range = intersection(I::around(model[0], remainder), outputs_.result(index));
    model[0] = range.mid();
    model[1] = range.radius_about(model[0]);
  }

  PAVIOR_INLINE L centre(int i) const { return set_.centre[i]; }
  PAVIOR_INLINE L time_share() const { return 0; }

  PAVIOR_INLINE L influence(int v) const {
    L sum = 0;
    for (int i = 0; i < n_; ++i) sum += abs(set_.slopes[i * variables_ + v]) / scales_.peak(i);
    return sum;
  }

 private:
  static constexpr int kNewtonIterations = 8;

  PAVIOR_INLINE void read_inputs() {
    for (int i = 0; i < plan_.inputs.size; ++i) {
      central_inputs_[i] = i < variables_ ? I::around(inputs_.centre[i], inputs_.slack[i]) : inputs_.range[i];
      wide_inputs_[i] = hull(central_inputs_[i], inputs_.range[i]);
    }
  }

  /// Evaluates a program at the set's centre, into `central_`, and then over its box.
  PAVIOR_KERNEL void linearise(IntervalSeries<L>& values, const Program& program, I time) {
    for (int i = 0; i < program.states; ++i) values[i][0] = I::point(set_.centre[i]);
    values.evaluate(central_inputs_, time);
    for (int r = 0; r < program.results.size; ++r) central_[r] = values.result(r);
    for (int i = 0; i < program.states; ++i) values[i][0] = hull(set_.box[i], I::point(set_.centre[i]));
    values.evaluate(wide_inputs_, time);
  }

  /// Newton's method on the algebraic variables' centres and slopes; what is left of g bounds their rest.
  PAVIOR_KERNEL void consistent_start(I time) {
    const int first = algebraic_.first(), count = algebraic_.count();
    algebraic_.solve(set_.box, inputs_.range, time);
    copy(set_.box + first, count, next_.box + first);
    for (int i = first; i < n_; ++i) set_.centre[i] = set_.box[i].mid();
    for (int iteration = 0; iteration <= kNewtonIterations; ++iteration) {
      for (int i = first; i < n_; ++i) set_.box[i] = hull(next_.box[i], affine_range(set_, i));
      linearise(constraints_, plan_.constraints, time);
      for (int j = 0; j < count; ++j) {
        next_.rest[j] =
            affine_result(constraints_, plan_.constraints, j, next_.centre[j], next_.slopes + j * variables_);
        added_[j] = affine_range(next_, j).magnitude();
      }
      for (int k = 0; iteration < kNewtonIterations && k < count * count; ++k) {
        const int i = first + k / count, j = k % count;
        const L y = -algebraic_.inverse(k / count, j);
        set_.centre[i] = fma(y, next_.centre[j], set_.centre[i]);
        for (int v = 0; v < variables_; ++v)
          set_.slopes[i * variables_ + v] = fma(y, next_.slopes[j * variables_ + v], set_.slopes[i * variables_ + v]);
      }
    }
    algebraic_.distance(set_.box, inputs_.range, time, added_, set_.rest + first);
    copy(next_.box + first, count, set_.box + first);
  }

  PAVIOR_INLINE I affine_range(const AffineSet<L>& set, int i) const {
    L radius = set.rest[i];
    for (int v = 0; v < variables_; ++v) radius += abs(set.slopes[i * variables_ + v]);
    return I::around(set.centre[i], radius);
  }

  /// Rounds gradient (slopes s, radius s) to point slopes, and returns a bound on the difference.
  PAVIOR_INLINE L propagate_slopes(IntervalRow<L> gradient, int states, Row<L> slopes) const {
    L error = 0;
    for (int v = 0; v < variables_; ++v) {
      I slope = gradient[states + v] * inputs_.radius[v];
      for (int j = 0; j < states; ++j) slope += gradient[j] * set_.slopes[j * variables_ + v];
      slopes[v] = slope.mid();
      error += slope.radius_about(slopes[v]);
    }
    return error;
  }

  /// A result in mean-value form, or as its plain range where that leaves the smaller remainder, which it returns.
  PAVIOR_KERNEL L affine_result(const IntervalSeries<L>& values, const Program& program, int row, L& centre,
                                Row<L> slopes) {
    fill(gradient_, columns_, I{0, 0});
    for (const Partial& partial : program.partials) {
      if (partial.row == row) gradient_[partial.column] = values[partial.node][0];
    }
    centre = central_[row].mid();
    L remainder = central_[row].radius_about(centre) + propagate_slopes(gradient_, program.states, slopes);
    for (int j = 0; j < program.states; ++j) remainder = fma(gradient_[j].magnitude(), set_.rest[j], remainder);

    const I plain = values.result(row);
    // Across a switch, slopes alone would miss its jump.
    const Mask<L> affine = (remainder <= plain.radius_about(plain.mid())) & !values.on_switch();
    centre = select(affine, centre, plain.mid());
    for (int v = 0; v < variables_; ++v) slopes[v] = select(affine, slopes[v], L(0));
    return select(affine, remainder, plain.radius_about(centre));
  }

  // If the series over the box, closed by its last coefficient over a trial box, sweeps strictly inside that box, the
  // solutions exist over the step and stay in it.
  PAVIOR_INLINE Mask<L> a_priori_enclosure(const Step<L>& step, L& excess) {
    L largest = 0;
    for (int i = 0; i < n_; ++i) {
      rhs_[i][0] = variational_.sweep(i, order_, variational_[i][order_]);
      largest = greater_of(rhs_[i][0].magnitude(), largest);
    }
    // Over the whole horizon, truncation in time may add a share to a state's width.
    const L share = step.length.hi / plan_.horizon, width_share = min(sqrt(inputs_.tolerance), L(0x1p-8));
    for (int i = 0; i < n_; ++i) {
      const L scale = scales_.of(i, rhs_[i][0].magnitude(), largest);
      allowed_[i] = fma(fma(inputs_.tolerance, scale, set_.box[i].width() * width_share), share, scale * kUlp);
      rhs_[i][0] = rhs_[i][0].widened(allowed_[i] * (2 * kAcceptedExcess));
    }
    rhs_.solve(wide_inputs_, step.during(0, 1), step.length);
    pruner_.remember(rhs_);
    Mask<L> inside = L::all();
    for (int i = 0; i < n_; ++i) {
      remainder_[i] = rhs_[i][order_];
      inside = inside & variational_.sweep(i, order_, remainder_[i]).is_inside(rhs_[i][0]);
      excess = max(excess, remainder_[i].width() / allowed_[i]);
    }
    return inside;
  }

  /// The derivative of the truncated series by the states and the variables, from the variational equations.
  PAVIOR_KERNEL void differentiate(I length) {
    const int size = n_ * columns_;
    for (int i = 0; i < size; ++i) flow_[i] = flow_terms_[i] = I::point(i % (columns_ + 1) == 0 ? 1 : 0);
    for (int k = 0; k + 1 < order_; ++k) {
      const IntervalRow<L> next = flow_terms_ + (k + 1) * size;
      fill(next, size, I{0, 0});
      for (const Partial& partial : plan_.jacobian.partials) {
        const IntervalRow<L> entry = variational_[partial.node], row = next + partial.row * columns_;
        const int orders = least(k + 1, variational_.orders(partial.node));
        if (partial.column >= n_ && k < orders) row[partial.column] += entry[k];
        for (int l = 0; partial.column < n_ && l < orders; ++l) {
          const IntervalRow<L> from = flow_terms_ + (k - l) * size + partial.column * columns_;
          for (int c = 0; c < columns_; ++c) row[c] += entry[l] * from[c];
        }
      }
      const I factor = divided(length, k + 1);
      for (int i = 0; i < size; ++i) {
        next[i] = scaled(next[i], factor);
        flow_[i] += next[i];
      }
    }
  }

  /// Across a switch only x(t + h) - x(t) in h f(tube) is known, so there the flow is the identity.
  PAVIOR_INLINE void euler_step(const Step<L>& step, Mask<L> rough) {
    for (int i = 0; i < n_; ++i) rhs_[i][0] = faces_.tube(i);
    rhs_.evaluate(inputs_.range, step.during(0, 1));
    for (int i = 0; i < n_; ++i) {
      central_[i] = select(rough, scaled(rhs_.result(i), step.length) + set_.centre[i], central_[i]);
      next_.box[i] = select(rough, faces_.box(i), next_.box[i]);
      for (int c = 0; c < columns_; ++c)
        flow_[i * columns_ + c] = select(rough, I::point(c == i ? 1 : 0), flow_[i * columns_ + c]);
    }
  }

  // x(t + h) lies in series(centre) + remainder + flow (x(t) - centre, p - centre).
  PAVIOR_INLINE Mask<L> mean_value_step(const Step<L>& step, Mask<L> rough) {
    differentiate(step.length);
    for (int i = 0; i < n_; ++i) rhs_[i][0] = I::point(set_.centre[i]);
    rhs_.solve(central_inputs_, step.start, step.length);
    for (int i = 0; i < n_; ++i) {
      central_[i] = rhs_.sum(i, order_, remainder_[i]);
      next_.box[i] = variational_.sum(i, order_, remainder_[i]);
    }
    if (plan_.pruning != 0) pruner_.prune(set_.box, inputs_.range, flow_, step, next_.box);
    if (any(rough)) euler_step(step, rough);
    for (int i = 0; i < n_; ++i) {
      next_.centre[i] = central_[i].mid();
      added_[i] = central_[i].radius_about(next_.centre[i]) +
                  propagate_slopes(flow_ + i * columns_, n_, next_.slopes + i * variables_);
    }
    frame_.advance(flow_, columns_, added_, next_.rest);
    Mask<L> bounded = L::all();
    for (int i = 0; i < n_; ++i) {
      next_.box[i] = intersection(affine_range(next_, i), next_.box[i]);
      bounded = bounded & next_.box[i].is_bounded();
    }
    algebraic_.contract(next_.box, inputs_.range, step.during(1, 1));
    if (any(rough)) collapse(rough);
    return bounded;
  }

  /// A state that slides along a switch forgets its past, and its box then says more than its affine form.
  PAVIOR_KERNEL void collapse(Mask<L> rough) {
    Mask<L> some = L::none();
    for (int i = 0; i < n_; ++i) {
      const L middle = next_.box[i].mid(), radius = next_.box[i].radius_about(middle);
      const Mask<L> better = rough & (radius < next_.rest[i] * 0.5);
      next_.centre[i] = select(better, middle, next_.centre[i]);
      next_.rest[i] = select(better, radius, next_.rest[i]);
      for (int v = 0; v < variables_; ++v)
        next_.slopes[i * variables_ + v] = select(better, L(0), next_.slopes[i * variables_ + v]);
      some = some | better;
    }
    frame_.restart(some, next_.rest);
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_, variables_, columns_, order_;
  IntervalSeries<L> initial_, rhs_, variational_, outputs_, constraints_;
  AffineSet<L> set_, next_;
  LohnerFrame<L> frame_;
  Faces<L> faces_;
  HansenSengupta<L> algebraic_;
  Pruner<L> pruner_;
  Scales<L> scales_;
  Mask<L>& rough_;  ///< the last attempt was within reach of a switch
  IntervalRow<L> central_inputs_, wide_inputs_, remainder_;
  Row<L> allowed_, added_;
  IntervalRow<L> central_, gradient_, flow_terms_, flow_;
};

}  // namespace pavior
