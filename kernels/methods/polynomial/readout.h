// What methods that carry the states as polynomials do outside their steps: the first states, and the outputs.
#pragma once

#include "kernels/methods/polynomial/consistent_start.h"

namespace pavior {

/// Truncation in time may reach this share of the other errors, which shorter steps would not reduce.
constexpr double kTimeShare = 0.125;
/// In one step, an error across an algebraic constraint falls by this power of e.
constexpr double kDamping = 1.5;

/// The solutions are within `error` of the first order of `states`.
template <Lanes L>
class Readout {
 public:
  PAVIOR_INLINE Readout(const Plan& plan, const Inputs<L>& inputs, Workspace<L>& work)
      : plan_(plan),
        inputs_(inputs),
        n_(plan.states),
        size_(plan.basis.size),
        initial_(plan, plan.initial, inputs, work),
        outputs_(plan, plan.outputs, inputs, work),
        algebraic_(plan, inputs, work) {}

  /// Where the outputs read the states. A method may keep them there.
  PAVIOR_INLINE const Recurrences<L>& states() const { return outputs_.polynomials; }

  PAVIOR_KERNEL void start(const Recurrences<L>& states, Row<L> error, Scales<L>& scales) {
    initial_.evaluate(Interval<L>::from(plan_.start));
    for (int i = 0; i < n_; ++i) {
      const int node = plan_.initial.results[i];
      const Series<L> x = initial_.polynomials[node];
      for (int m = 0; m < size_; ++m) states[i].c[m] = m < x.size ? x.c[m] : L(0);
      error[i] = initial_.norms[node].remainder().bound;
    }
    algebraic_.complete(states, error);
    for (int i = 0; i < n_; ++i) scales.start(i, linear_size(states[i].c) + error[i]);
    scales.follow_decay(sees_logarithms() ? L::all() : inputs_.tolerance < kAllDigits);
  }

  PAVIOR_KERNEL void observe(const Recurrences<L>& states, Row<L> error, Interval<L> time) {
    for (int i = 0; i < n_; ++i) {
      outputs_.norms[i].set_remainder({error[i], 0});
      copy(states[i].c, size_, outputs_.polynomials[i].c);
    }
    outputs_.evaluate(time);
  }

  /// Terms in the variables that are not searched go into the remainder.
  PAVIOR_INLINE void output(int index, Row<L> model) const {
    const int node = plan_.outputs.results[index];
    const Series<L> p = outputs_.polynomials[node];
    L remainder = outputs_.norms[node].remainder().bound;
    fill(model, plan_.output_size, L(0));
    for (int m = 0; m < p.size; ++m) {
      const int place = plan_.basis.output_index[m];
      place >= 0 ? void(model[place] = p.c[m]) : void(remainder += abs(p.c[m]));
    }
    model[plan_.output_size] = remainder;
  }

  PAVIOR_INLINE L linear_size(Row<L> state) const {
    L size = 0;
    for (int m = 0; m < least(size_, plan_.variables + 1); ++m) size += abs(state[m]);
    return size;
  }

  /// The size of the states' nonlinear terms in a variable.
  PAVIOR_INLINE L influence(const Recurrences<L>& states, const Scales<L>& scales, int v) const {
    const int* times_v = &plan_.basis.products[plan_.basis.first_product[1 + v]];
    L sum = 0;
    for (int i = 0; i < n_; ++i) {
      L size = 0;
      for (int m = 1; m < plan_.basis.end_of_degree[plan_.basis.degree - 1]; ++m) size += abs(states[i].c[times_v[m]]);
      sum += size / scales.peak(i);
    }
    return sum;
  }

 private:
  /// Whoever asks for more wants all the digits of small values too.
  static constexpr double kAllDigits = 1e-12;

  PAVIOR_INLINE bool sees_logarithms() const {
    bool sees = false;
    for (const Node& node : plan_.outputs.nodes) sees = sees || node.op == Op::kLog;
    return sees;
  }

  const Plan& plan_;
  const Inputs<L>& inputs_;
  int n_, size_;
  Models<L> initial_, outputs_;
  ConsistentStart<L> algebraic_;
};

}  // namespace pavior
