// The polynomial method: the solutions as a polynomial y in the variables, and a bound on their distance from it.
#pragma once

#include "kernels/methods/polynomial/error_flow.h"
#include "kernels/methods/polynomial/readout.h"

namespace pavior {

template <Lanes L>
class Polynomial {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Polynomial(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        n_(plan.states),
        size_(plan.basis.size),
        order_(plan.rhs.order),
        rhs_(plan, plan.rhs, inputs, work),
        readout_(plan, inputs, work),
        flow_(plan, inputs, work),
        scales_(n_, work),
        defect_(work.row(n_)),
        last_term_(work.row(n_)),
        step_error_(work.template value<Error<L>>()),
        in_time_(work.value()),
        in_all_(work.value()),
        on_switch_(work.mask()) {}

  PAVIOR_KERNEL void start() {
    readout_.start(rhs_.polynomials, flow_.error(), scales_);
    flow_.start();
    in_time_ = in_all_ = 0;
  }

  PAVIOR_KERNEL Attempt<L> attempt(const Step<L>& step) {
    const L h = step.length.hi, time = step.start.mid();
    if (plan_.damping_input >= 0) inputs_.set_point(plan_.damping_input, L(kDamping) / h);
    const bool keep_constants = plan_.constants_last && constants_row_ == inputs_.schedule_row;
    constants_row_ = inputs_.schedule_row;
    expand(time, h, keep_constants);
    L largest = 0;
    for (int i = 0; i < n_; ++i) largest = greater_of(truncate_state(i), largest);
    const L time_error = step.start.radius_about(time) + step.length.width();
    rhs_.norms.compute(time_error, keep_constants);
    const L excess = bound_defect(step, largest);

    const Step<L> promising = step.only(step.tolerates(excess));
    if (plan_.jacobian_varies && any(promising.active)) flow_.jacobian().prepare(rhs_, time, h, time_error);
    const Mask<L> proved = flow_.attempt(promising, defect_, largest);
    const L at_switch = plan_.sides.size > 0 ? select(proved, switch_excess(largest), L(0)) : L(0);
    on_switch_ = at_switch > 0;
    return {proved,
            scales_.swamped(flow_.error(), proved | !promising.active),
            max(excess, at_switch),
            flow_.longest(),
            on_switch_,
            scales_.vague(flow_.error())};
  }

  PAVIOR_KERNEL void accept(Mask<L> where) {
    if (!any(where)) return;
    for (int i = 0; i < n_; ++i) {
      const Series<L> y = state(i);
      WeightedRow<L> orders[kMostOrder + 1];
      for (int k = 0; k <= order_; ++k) orders[k] = {y[order_ - k], 1};
      rhs_.polynomials.algebra().sum(y[order_], size_, orders, order_ + 1);
      if (plan_.basis.chebyshev_size.size > 0) last_term_[i] = economise(y[order_]);
      copy_where(where, y[order_], size_, y[0]);
      scales_.update(i, where, readout_.linear_size(state(i).c));
    }
    if (plan_.basis.chebyshev_size.size > 0) flow_.widen(last_term_);
    flow_.accept(where);
    const Mask<L> rough = plan_.sides.size > 0 ? where & on_switch_ : where;
    for (int i = 0; plan_.has_corners && i < n_; ++i) scales_.cross(i, rough, flow_.error()[i]);
    in_time_ = select(where, in_time_ + step_error_.in_time, in_time_);
    in_all_ = select(where, in_all_ + step_error_.bound, in_all_);
  }

  PAVIOR_INLINE void observe(I time) { readout_.observe(rhs_.polynomials, flow_.error(), time); }
  PAVIOR_INLINE void output(int index, Row<L> model) const { readout_.output(index, model); }
  PAVIOR_INLINE L centre(int i) const { return state(i)[0][0]; }
  PAVIOR_INLINE L time_share() const { return in_time_ / in_all_; }
  PAVIOR_INLINE L influence(int v) const { return readout_.influence(rhs_.polynomials, scales_, v); }

 private:
  PAVIOR_INLINE Series<L> state(int i) const { return rhs_.polynomials[i]; }

  // y_(k+1) = h f_k / (k + 1).
  PAVIOR_INLINE void expand(L time, L h, bool keep_constants) {
    for (int k = 0; k < order_; ++k) {
      rhs_.add_order(k, time, h, keep_constants);
      const L factor = h / L(k + 1);
      for (int i = 0; i < n_; ++i) {
        const Series<L> f = rhs_.polynomials[plan_.rhs.results[i]];
        const Row<L> next = state(i)[k + 1];
        const int given = k < f.orders ? f.size : 0;
        const Row<L> rate = f[k];

        for (int m = 0; m < given; ++m) next[m] = factor * rate[m];
        fill(next + given, size_ - given, L(0));
      }
    }
  }

  /// The sum that `accept` takes is within this of y(1). The path y + tau (sum - y(1)) stands for y in the proof.
  PAVIOR_INLINE L closing_error(int i) const {
    return (rhs_.norms[i].total() + last_term_[i]) * (L(order_ + 1) * kUlp);
  }

  /// The nodes read a state without its last order, which counts as its remainder.
  PAVIOR_INLINE L truncate_state(int i) {
    const Norms<L> norms = rhs_.norms[i];
    L last = 0;
    for (int m = 0; m < size_; ++m) last += abs(state(i)[order_][m]);
    last_term_[i] = last;
    norms.set_remainder({last + closing_error(i), last});
    return norms.total();
  }

  // |length f(y) - y'| <= h r_f + (width of length + rounding of h f_k / (k + 1)) |P_f| + the closing error.
  PAVIOR_INLINE L bound_defect(const Step<L>& step, L largest) {
    const L h = step.length.hi, slip = fma(h, L(3 * kUlp), step.length.width() + 0x1p-1000);
    const L allowance = inputs_.tolerance * h / plan_.horizon, share = L(1) / L(plan_.substeps);
    L excess = 0;
    step_error_ = {0, 0};
    for (int i = 0; i < n_; ++i) {
      const Norms<L> f = rhs_.norms[plan_.rhs.results[i]];
      const Error<L> defect = f.remainder() * h + fma(slip, f.total(), closing_error(i) + kTiny);
      defect_[i] = defect.bound * share;

      const L scale = scales_.of(i, rhs_.norms[i].total(), largest), weight = L(1) / scale;
      excess = max(excess, defect.in_time / fma(abs(defect.bound - defect.in_time), L(kTimeShare), allowance * scale));
      step_error_ = {greater_of(defect.bound * weight, step_error_.bound),
                     greater_of(defect.in_time * weight, step_error_.in_time)};
    }
    return excess;
  }

  /// A jump term grows with the step itself. It may add a share of what a state is uncertain by already.
  PAVIOR_INLINE L switch_excess(L largest) const {
    L worst = 0;
    for (int i = 0; i < n_; ++i) {
      const L spread = fma(abs(readout_.linear_size(state(i).c) - abs(centre(i))), L(0.0625), flow_.error()[i] * 0.25);
      const L scale = scales_.of(i, greater_of(rhs_.norms[i].total(), scales_.peak(i)), largest);
      worst = max(worst, flow_.jumps(i) / fma(scale, greater_of(inputs_.tolerance, L(0x1p-36)), spread));
    }
    return select(worst <= 0x1p-40, L(0), rough_power(worst, L(order_) * 0.5));
  }

  /// Drops the top degree in the Chebyshev basis instead of the monomial one. Returns a bound on the change.
  PAVIOR_INLINE L economise(Row<L> c) const {
    const Basis& basis = plan_.basis;
    L size = 0, change = kTiny;
    for (const Economy& term : basis.economies) {
      size = fma(abs(L(term.weight)), abs(c[term.from]), size);
      c[term.to] = fma(L(term.weight), c[term.from], c[term.to]);
    }
    for (int m = 0; m < size_; ++m) {
      size += abs(c[m]);
      if (m < basis.end_of_degree[basis.degree - 1]) continue;
      change = fma(abs(c[m]), L(basis.chebyshev_size[m]), change);
      c[m] = 0;
    }
    return fma(size * 2, L(plan_.rounding), change);
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_, size_, order_;
  int constants_row_ = -1;  ///< of the schedule, for which the nodes that do not vary in time were computed
  Models<L> rhs_;
  Readout<L> readout_;
  ErrorFlow<L> flow_;
  Scales<L> scales_;
  Row<L> defect_, last_term_;
  Error<L>& step_error_;
  L &in_time_, &in_all_;
  Mask<L>& on_switch_;
};

}  // namespace pavior
