// The interval Taylor method: a high-order a-priori enclosure, the mean-value form, and Lohner's QR.
#pragma once

#include "kernels/methods/interval_series.h"
#include "kernels/methods/lohner.h"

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
        set_(n_, variables_, work),
        next_(n_, variables_, work),
        frame_(n_, work),
        scales_(n_, work),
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
    for (int i = 0; i < plan_.inputs.size; ++i) {
      central_inputs_[i] = i < variables_ ? I::around(inputs_.centre[i], inputs_.slack[i]) : inputs_.range[i];
      wide_inputs_[i] = hull(central_inputs_[i], inputs_.range[i]);
    }
    initial_.evaluate(central_inputs_, I::from(plan_.start));
    for (int i = 0; i < n_; ++i) central_[i] = initial_.result(i);
    initial_.evaluate(wide_inputs_, I::from(plan_.start));
    for (int i = 0; i < n_; ++i) {
      set_.rest[i] = affine_result(initial_, plan_.initial, i, set_.centre[i], set_.slopes + i * variables_);
      set_.box[i] = initial_.result(i);
      scales_.start(i, set_.box[i].magnitude());
    }
    frame_.start(set_.rest);
  }

  PAVIOR_KERNEL Attempt<L> attempt(const Step<L>& step) {
    for (int i = 0; i < n_; ++i) variational_[i][0] = hull(set_.box[i], I::point(set_.centre[i]));
    variational_.solve(wide_inputs_, step.start, step.length);
    L excess = 0;
    Mask<L> proved = step.active & a_priori_enclosure(step, excess);
    const Mask<L> lost = scales_.swamped(set_.rest, proved | (excess > kAcceptedExcess));
    if (any(proved & (excess <= kAcceptedExcess))) proved = proved & mean_value_step(step);
    return {proved, lost, excess, kInfinity};
  }

  PAVIOR_INLINE void accept(Mask<L> where) {
    copy_where(where, next_.centre, n_, set_.centre);
    copy_where(where, next_.slopes, n_ * variables_, set_.slopes);
    copy_where(where, next_.rest, n_, set_.rest);
    copy_where(where, next_.box, n_, set_.box);
    frame_.accept(where);
    for (int i = 0; i < n_; ++i) scales_.update(i, where, abs(set_.centre[i]));
  }

  PAVIOR_KERNEL void observe(I time) {
    for (int i = 0; i < n_; ++i) outputs_[i][0] = I::point(set_.centre[i]);
    outputs_.evaluate(central_inputs_, time);
    for (int o = 0; o < plan_.outputs.results.size; ++o) central_[o] = outputs_.result(o);
    for (int i = 0; i < n_; ++i) outputs_[i][0] = hull(set_.box[i], I::point(set_.centre[i]));
    outputs_.evaluate(wide_inputs_, time);
  }

  PAVIOR_INLINE void output(int index, Row<L> model) {
    const Row<L> slopes = next_.slopes;  // free between steps
    L remainder = affine_result(outputs_, plan_.outputs, index, model[0], slopes);
    for (int v = 0; v < variables_; ++v) {
      v + 1 < plan_.output_size ? void(model[v + 1] = slopes[v]) : void(remainder += abs(slopes[v]));
    }
    model[plan_.output_size] = remainder;
  }

  PAVIOR_INLINE L haste() const { return 0; }

  PAVIOR_INLINE L influence(int v) const {
    L sum = 0;
    for (int i = 0; i < n_; ++i) sum += abs(set_.slopes[i * variables_ + v]) / scales_.peak(i);
    return sum;
  }

 private:
  /// Over the whole horizon, truncation in time may add this share to a state's width.
  static constexpr double kWidthShare = 0x1p-8;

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
    const Mask<L> affine = remainder <= plain.radius_about(plain.mid());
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
    const L share = step.length.hi / plan_.horizon;
    for (int i = 0; i < n_; ++i) {
      const L scale = scales_.of(i, rhs_[i][0].magnitude(), largest);
      allowed_[i] = fma(fma(inputs_.tolerance, scale, set_.box[i].width() * kWidthShare), share, scale * kUlp);
      rhs_[i][0] = rhs_[i][0].widened(allowed_[i] * (2 * kAcceptedExcess));
    }
    rhs_.solve(wide_inputs_, step.during(0, 1), step.length);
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

  // x(t + h) lies in series(centre) + remainder + flow (x(t) - centre, p - centre).
  PAVIOR_INLINE Mask<L> mean_value_step(const Step<L>& step) {
    differentiate(step.length);
    for (int i = 0; i < n_; ++i) rhs_[i][0] = I::point(set_.centre[i]);
    rhs_.solve(central_inputs_, step.start, step.length);
    for (int i = 0; i < n_; ++i) {
      const I central = rhs_.sum(i, order_, remainder_[i]);
      next_.centre[i] = central.mid();
      added_[i] = central.radius_about(next_.centre[i]) +
                  propagate_slopes(flow_ + i * columns_, n_, next_.slopes + i * variables_);
    }
    frame_.advance(flow_, columns_, added_, next_.rest);
    Mask<L> bounded = L::all();
    for (int i = 0; i < n_; ++i) {
      L radius = next_.rest[i];
      for (int v = 0; v < variables_; ++v) radius += abs(next_.slopes[i * variables_ + v]);
      next_.box[i] = intersection(I::around(next_.centre[i], radius), variational_.sum(i, order_, remainder_[i]));
      bounded = bounded & next_.box[i].is_bounded();
    }
    return bounded;
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_, variables_, columns_, order_;
  IntervalSeries<L> initial_, rhs_, variational_, outputs_;
  AffineSet<L> set_, next_;
  LohnerFrame<L> frame_;
  Scales<L> scales_;
  IntervalRow<L> central_inputs_, wide_inputs_, remainder_;
  Row<L> allowed_, added_;
  IntervalRow<L> central_, gradient_, flow_terms_, flow_;
};

}  // namespace pavior
