// Taylor coefficients in time of a program's nodes, in interval arithmetic.
#pragma once

#include "kernels/arithmetic/exponential.h"
#include "kernels/arithmetic/trigonometric.h"
#include "kernels/methods/step.h"

namespace pavior {

/// The range of an elementary function.
template <Lanes L>
PAVIOR_KERNEL Interval<L> elementary(Op op, Interval<L> x) {
  switch (op) {
    case Op::kSqrt: return sqrt(x);
    case Op::kExp: return exp(x);
    case Op::kLog: return log(x);
    case Op::kSin: return sin(x);
    case Op::kCos: return cos(x);
    case Op::kTan: return tan(x);
    case Op::kSinh: return sinh(x);
    case Op::kCosh: return cosh(x);
    case Op::kTanh: return tanh(x);
    case Op::kAtan: return atan(x);
    default: return Interval<L>::unknown();
  }
}

/// The derivative of sin, cos, sinh or cosh.
template <Lanes L>
PAVIOR_INLINE Interval<L> sinusoid_slope(Op op, Interval<L> x) {
  switch (op) {
    case Op::kSin: return cos(x);
    case Op::kCos: return -sin(x);
    case Op::kSinh: return cosh(x);
    default: return sinh(x);
  }
}

/// Coefficient k of a node encloses its k-th derivative by tau, over k!, for every value in the operands.
template <Lanes L>
class IntervalSeries {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE IntervalSeries(const Program& program, Workspace<L>& work)
      : program_(program), values_(work.intervals(program.storage)), on_switch_(work.mask()) {}

  PAVIOR_INLINE IntervalRow<L> operator[](int node) const { return values_ + program_.nodes[node].shape.offset; }
  PAVIOR_INLINE int orders(int node) const { return program_.nodes[node].shape.orders; }
  PAVIOR_INLINE I result(int i) const { return (*this)[program_.results[i]][0]; }

  /// Whether, in the last evaluation, a switch's condition or a power's base could be zero. The higher coefficients
  /// then mean nothing.
  PAVIOR_INLINE Mask<L> on_switch() const { return on_switch_; }

  /// The values of all nodes, from those of the states.
  PAVIOR_INLINE void evaluate(IntervalRow<L> inputs, I time) { coefficients(0, inputs, time, time); }

  /// The series of the solutions that leave the states' values at `time`, to coefficient `program.order`.
  PAVIOR_KERNEL void solve(IntervalRow<L> inputs, I time, I length) {
    for (int k = 0; k < program_.order; ++k) {
      coefficients(k, inputs, time, length);
      const I factor = divided(length, k + 1);
      for (int i = 0; i < program_.states; ++i) {
        const int f = program_.results[i];
        (*this)[i][k + 1] = k < orders(f) ? scaled((*this)[f][k], factor) : I{0, 0};
      }
    }
  }

  /// The last coefficient of each node, from those of the states. No node may read a lower one that depends on a state.
  PAVIOR_KERNEL void evaluate_last_order(IntervalRow<L> inputs, I time, I length) {
    for (int k = 0; k < program_.order; ++k) coefficients(k, inputs, time, length, k + 1 == program_.order);
  }

  /// The range over tau in [0, 1] of the node's first `count` terms, with `last` as the next coefficient.
  PAVIOR_INLINE I sweep(int node, int count, I last) const {
    for (int k = count - 1; k >= 0; --k) last = (*this)[node][k] + hull(last, I{0, 0});
    return last;
  }

  /// The same sum at tau = 1.
  PAVIOR_INLINE I sum(int node, int count, I last) const {
    for (int k = count - 1; k >= 0; --k) last += (*this)[node][k];
    return last;
  }

 private:
  struct Series {
    IntervalRow<L> c;
    int orders;
    PAVIOR_INLINE I at(int k) const { return k < orders ? c[k] : I{0, 0}; }
  };

  PAVIOR_INLINE Series series(int node) const { return {(*this)[node], orders(node)}; }

  /// The sum of a_l b_(k-l) over l in [from, to].
  static PAVIOR_KERNEL I convolve(Series a, Series b, int k, int from, int to) {
    I sum{0, 0};
    to = least(to, a.orders - 1);
    for (int l = most(from, k - b.orders + 1); l <= to; ++l) sum += a.c[l] * b.c[k - l];
    return sum;
  }

  static PAVIOR_INLINE I product(Series a, Series b, int k) {
    return a.orders == 1 ? a.c[0] * b.c[k] : b.orders == 1 ? a.c[k] * b.c[0] : convolve(a, b, k, 0, k);
  }

  static PAVIOR_INLINE I squared(Series a, int k, int from) {
    const I half = k > 0 ? convolve(a, a, k, from, (k - 1) / 2) : I{0, 0};
    return k % 2 == 0 ? half + half + square(a.at(k / 2)) : half + half;
  }

  // The ends are read and summed one by one: compilers copy a whole interval in pieces, which stalls the next load.
  PAVIOR_INLINE I linear(const Node& node, int k) const {
    L minus_lo = k == 0 ? -L(node.constant.ends.lo) : L(0), hi = k == 0 ? L(node.constant.ends.hi) : L(0);
    const Term* term = &program_.terms[node.first_term];
    for (const Term* const end = term + node.terms; term < end; ++term) {
      if (k >= term->shape.orders) continue;
      const I& x = values_[term->shape.offset + k];
      const bool positive = term->weight.ends.lo >= 0;
      const L below = *(positive ? &x.minus_lo : &x.hi), above = *(positive ? &x.hi : &x.minus_lo);
      const L first = abs(L(term->weight.ends.lo)), second = abs(L(term->weight.ends.hi));
      if (term->weight.radius == 0) {
        minus_lo = fma(below, first, minus_lo);
        hi = fma(above, first, hi);
        continue;
      }
      minus_lo = greater_of(fma(below, first, minus_lo), fma(below, second, minus_lo));
      hi = greater_of(fma(above, first, hi), fma(above, second, hi));
    }
    return {minus_lo, hi};
  }

  /// The series g in w' = g a', or in g w' = a' for log and atan.
  PAVIOR_INLINE I companion(const Node& node, int k, Series w, Series a, Series slope) const {
    const L one = k == 0 ? 1 : 0;
    switch (node.op) {
      case Op::kExp: return w.c[k];
      case Op::kLog: return a.at(k);
      case Op::kAtan: return squared(a, k, 0) + one;
      case Op::kTan: return squared(w, k, 0) + one;
      case Op::kTanh: return -squared(w, k, 0) + one;
      default: break;
    }
    if (k == 0) return sinusoid_slope(node.op, a.c[0]);
    const I next = divided(convolve(slope, w, k, 1, k), k);
    return node.op == Op::kSin || node.op == Op::kCos ? -next : next;
  }

  PAVIOR_KERNEL void function(const Node& node, int k) {
    const Series w{values_ + node.shape.offset, node.shape.orders}, a = series(node.a);
    const Series g{values_ + node.companion, w.orders};
    const bool inverse = node.op == Op::kLog || node.op == Op::kAtan;
    const Series slope{values_ + node.slope, inverse ? w.orders : a.orders};  // k w_k if inverse, else k a_k
    if (k == 0) {
      w.c[0] = elementary(node.op, a.c[0]);
    } else if (inverse) {
      slope.c[k] = (a.at(k) * L(k) - convolve(slope, g, k, 1, k - 1)) / g.c[0];
      w.c[k] = divided(slope.c[k], k);
    } else {
      slope.c[k] = a.at(k) * L(k);
      w.c[k] = divided(convolve(slope, g, k, 1, k), k);
    }
    if (k + 1 < w.orders) g.c[k] = companion(node, k, w, a, slope);
  }

  PAVIOR_KERNEL I choice(const Node& node, int k) {
    const I a = series(node.a).at(k), b = series(node.b).at(k), condition = (*this)[node.c][0];
    const Mask<L> decided = condition.mignitude() > 0;
    const I branch = select(condition.hi > 0, a, b);
    if (k > 0 || node.op == Op::kPick) return branch;
    on_switch_ = on_switch_ | !decided;
    const I both = node.op == Op::kSwitch
                       ? hull(a, b)
                       : I{node.op == Op::kAbs ? L(0) : min(a.minus_lo, b.minus_lo), max(a.hi, b.hi)};
    return select(decided, branch, both).only_if(condition.is_bounded());
  }

  PAVIOR_KERNEL I power(const Node& node, int k) {
    const I smooth = series(node.c).at(k), base = (*this)[node.a][0];
    const Mask<L> at_zero = base.lo() <= 0;
    if (k > 0 || !any(at_zero)) return smooth;
    on_switch_ = on_switch_ | at_zero;
    return select(at_zero, power_from_zero(base, (*this)[node.b][0]), smooth);
  }

  /// Zero while the condition has the sign that was picked. A kink adds at most the wrong-signed part of its
  /// difference.
  PAVIOR_KERNEL I offset(const Node& node) const {
    const L side = (*this)[node.c][0].hi;
    const I condition = (*this)[node.a][0] * side, gain = (*this)[node.b][0] * -side;
    const I range = node.op == Op::kKink ? I{0, max(gain.hi, L(0))} : hull(gain, I{0, 0});
    return select(condition.lo() > 0, I{0, 0}, range).only_if(condition.is_bounded());
  }

  PAVIOR_KERNEL void coefficients(int k, IntervalRow<L> inputs, I time, I length, bool of_states_too = true) {
    if (k == 0) on_switch_ = L::none();
    const Node* const end = program_.nodes.end();
    for (const Node* next = &program_.nodes[program_.states]; next < end; ++next) {
      const Node& node = *next;
      if (k >= node.shape.orders || (node.on_states && !of_states_too)) continue;
      const Series w{values_ + node.shape.offset, node.shape.orders};
      switch (node.op) {
        case Op::kInput: w.c[0] = inputs[node.a]; break;
        case Op::kTime: w.c[k] = k == 0 ? time : length; break;
        case Op::kLinear: w.c[k] = linear(node, k); break;
        case Op::kMul: w.c[k] = product(series(node.a), series(node.b), k); break;
        case Op::kSquare: w.c[k] = squared(series(node.a), k, 0); break;
        case Op::kDiv:
          w.c[k] = (series(node.a).at(k) - convolve(w, series(node.b), k, 0, k - 1)) / (*this)[node.b][0];
          break;
        case Op::kSqrt:
          w.c[k] = k == 0 ? sqrt((*this)[node.a][0]) : (series(node.a).at(k) - squared(w, k, 1)) / (w.c[0] + w.c[0]);
          break;
        case Op::kPick:
        case Op::kSwitch:
        case Op::kMax:
        case Op::kAbs: w.c[k] = choice(node, k); break;
        case Op::kPower: w.c[k] = power(node, k); break;
        case Op::kJump:
        case Op::kKink: w.c[k] = offset(node); break;
        default: function(node, k);
      }
    }
  }

  const Program& program_;
  IntervalRow<L> values_;
  Mask<L>& on_switch_;
};

}  // namespace pavior
