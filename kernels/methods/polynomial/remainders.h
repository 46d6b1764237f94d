// For each node, a bound on |its true value - its polynomial|. docs/guarantee.md derives the inequalities.
#pragma once

#include "kernels/methods/polynomial/norms.h"
#include "kernels/methods/polynomial/recurrences.h"

namespace pavior {

template <Lanes L>
class Remainders {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Remainders(const Plan& plan, const Program& program, const Inputs<L>& inputs,
                           const Recurrences<L>& polynomials, Workspace<L>& work)
      : plan_(plan), program_(program), inputs_(inputs), p_(polynomials), tables_(work.row(program.norm_storage)) {}

  PAVIOR_INLINE Norms<L> operator[](int index) const {
    const Node& node = program_.nodes[index];
    return {tables_ + node.norms, node.shape.orders, node.shape.degree};
  }

  /// Needs the measured nodes' norms and the states' remainders. The true time is within `time_error` of its
  /// polynomial. With `keep_constants`, the nodes that do not vary in time stay as they are.
  PAVIOR_KERNEL void compute(L time_error, bool keep_constants = false) {
    for (int i = program_.states; i < program_.nodes.size; ++i) {
      const Node& node = program_.nodes[i];
      if (keep_constants && node.shape.orders == 1) continue;
      const Norms<L> w = (*this)[i];
      switch (node.op) {
        case Op::kTime: w.set_remainder({time_error, 0}); break;
        case Op::kInput:
          w.set_remainder({node.shape.size > 1 ? inputs_.slack[node.a] : inputs_.radius[node.a], 0});
          break;
        case Op::kLinear: linear(node, w); break;
        case Op::kMul: product(node, w, (*this)[node.a], (*this)[node.b]); break;
        case Op::kSquare: product(node, w, (*this)[node.a], (*this)[node.a]); break;
        case Op::kDiv: w.set_remainder(quotient(node, w)); break;
        case Op::kPick:
        case Op::kSwitch:
        case Op::kMax:
        case Op::kAbs: w.set_remainder(choice(node)); break;
        case Op::kPower: w.set_remainder(power(i)); break;
        default: w.set_remainder(function(i));
      }
    }
  }

 private:
  PAVIOR_INLINE I polynomial_range(int node) const { return I::around(p_[node].c[0], (*this)[node].variation()); }
  PAVIOR_INLINE I range(int node) const { return polynomial_range(node).widened((*this)[node].remainder().bound); }

  PAVIOR_INLINE Error<L> dropped(const Norms<L>& u, const Norms<L>& v) const {
    return truncation(u, v, program_.order, plan_.basis.degree);
  }
  /// The rounding error of sums of products whose sizes add up to `size`.
  PAVIOR_INLINE L rounded(L size) const { return fma(size, L(plan_.rounding), L(kTiny)); }

  // |c x - mid P| <= (|mid| + radius) r + radius |P|, term by term.
  PAVIOR_INLINE void linear(const Node& node, const Norms<L>& w) const {
    L size = abs(L(node.constant.mid));
    Error<L> error{node.constant.radius, 0};
    for (int i = 0; i < node.terms; ++i) {
      const Term& term = program_.terms[node.first_term + i];
      const Norms<L> x = (*this)[term.node];
      const L weight = abs(L(term.weight.mid)) + term.weight.radius;
      size = fma(weight, x.total(), size);
      error = error + x.remainder() * weight + x.total() * term.weight.radius;
    }
    if (!node.measured) w.total() = size + rounded(size);
    w.set_remainder(error + rounded(size));
  }

  // |ab - P_a P_b| <= |P_a| r_b + (|P_b| + r_b) r_a.
  PAVIOR_INLINE void product(const Node& node, const Norms<L>& w, const Norms<L>& a, const Norms<L>& b) const {
    const L size = a.total() * b.total();
    if (!node.measured) w.total() = size + rounded(size);
    w.set_remainder(b.remainder() * a.total() + a.remainder() * (b.total() + b.remainder().bound) + dropped(a, b) +
                    rounded(size));
  }

  // Where the condition may have the other sign, the value may be the other branch's.
  PAVIOR_KERNEL Error<L> choice(const Node& node) const {
    const Mask<L> first = p_[node.c].c[0] >= 0;
    const Error<L> a = (*this)[node.a].remainder(), b = (*this)[node.b].remainder();
    const Error<L> own{select(first, a.bound, b.bound), select(first, a.in_time, b.in_time)};
    if (node.op == Op::kPick || program_.follows_branches) return own;
    const L wrong = select(first, range(node.c).minus_lo, range(node.c).hi);
    const L gap =
        node.op == Op::kSwitch ? (range(node.a) - range(node.b)).magnitude() : wrong * (node.op == Op::kAbs ? 2 : 1);
    return own + select(wrong < 0, L(0), fma(wrong, L(0), gap));
  }

  /// An error over a lower bound, which must be positive.
  static PAVIOR_INLINE Error<L> over(Error<L> error, L lower) {
    return error * select(lower > 0, L(1) / lower, L(kNaN));
  }

  // |a/b - P_w| = |a - P_w b| / |b|.
  PAVIOR_INLINE Error<L> quotient(const Node& node, const Norms<L>& w) const {
    const Norms<L> a = (*this)[node.a], b = (*this)[node.b];
    const L rounding = rounded(fma(w.total(), b.total(), a.total())) + b.total() * kTiny;
    return over(a.remainder() + b.remainder() * w.total() + dropped(w, b) + rounding, range(node.b).mignitude());
  }

  // |sqrt a - P_w| = |a - P_w^2| / (sqrt a + P_w).
  PAVIOR_INLINE Error<L> root(int index) const {
    const int operand = program_.nodes[index].a;
    const Norms<L> a = (*this)[operand], w = (*this)[index];
    const L rounding = rounded(fma(w.total(), w.total(), a.total())) + w.total() * kTiny;
    return over(a.remainder() + dropped(w, w) + rounding, (sqrt(range(operand)) + polynomial_range(index)).lo());
  }

  PAVIOR_INLINE Norms<L> measure_companion(const Node& node) const {
    const Norms<L> g{tables_ + node.companion_norms, node.shape.orders, node.shape.degree};
    g.measure(p_.companion(node), p_.algebra());
    return g;
  }

  /// The integral of |DP_w - P_g DP_a| along the path from (0, 0) to (tau, s).
  PAVIOR_INLINE Error<L> path_defect(const Norms<L>& a, const Norms<L>& g) const {
    return dropped(a, g) + rounded(a.variation() * g.total());
  }

  /// |1 +- P^2 - P_g|.
  PAVIOR_INLINE Error<L> square_defect(const Norms<L>& p) const {
    return dropped(p, p) + rounded(fma(p.total(), p.total(), L(1)));
  }

  // With b = a for log and 1 + a^2 for atan, the error changes along the path by (DP_a - b DP_w) / b.
  PAVIOR_INLINE Error<L> inverse_function(int index) const {
    const Node& node = program_.nodes[index];
    const bool log = node.op == Op::kLog;
    const Norms<L> a = (*this)[node.a], w = (*this)[index], g = log ? a : measure_companion(node);
    Error<L> error = a.remainder() + path_defect(w, g) + rounded(a.variation()) + g.total() * kTiny;
    if (!log) error = error + square_defect(a) * w.variation();
    return over(error, log ? range(node.a).lo() : (square(range(node.a)) + L(1)).lo()) + p_.seed_error(index);
  }

  // Gronwall: the error e obeys |De| <= lipschitz |e| |DP_a| + defect, and P_a varies by at most its variation.
  PAVIOR_INLINE Error<L> direct_function(int index) const {
    const Node& node = program_.nodes[index];
    if (node.op == Op::kExp) return exponential(index);
    const Norms<L> a = (*this)[node.a], w = (*this)[index], g = measure_companion(node);
    Error<L> error = path_defect(a, g) + p_.seed_error(index);
    if (node.op == Op::kTan || node.op == Op::kTanh) {
      const L size = elementary(node.op, range(node.a)).magnitude();
      error = (error + square_defect(w) * a.variation()) * exp_above((size + w.total()) * a.variation());
      return error + a.remainder() * (node.op == Op::kTan ? fma(size, size, L(1)) : L(1));
    }
    error = error + path_defect(a, w);
    // The pair (sin, cos) turns, so its error does not grow, and its slope is at most 1.
    if (node.op == Op::kSin || node.op == Op::kCos) return error + a.remainder();
    return with_operand_error(error * exp_above(a.variation()), a, max(w.total(), g.total()));
  }

  /// For a function whose slope is at most `size` plus the error on P_a, and grows no faster than exp beyond that.
  static PAVIOR_INLINE Error<L> with_operand_error(Error<L> error, const Norms<L>& a, L size) {
    return error + a.remainder() * ((size + error.bound) * exp_above(a.remainder().bound));
  }

  // The error E obeys DE = E Da + defect, first along the ray to s and then in time. A dropped product of a term of a
  // that has degree i in the direction of the path, and m in all, integrates to i/m of its size. By convexity what
  // arises at rho on the ray grows by at most 1 + (1 - rho) (e^slope - 1).
  PAVIOR_INLINE Error<L> exponential(int index) const {
    const int operand = program_.nodes[index].a, q = plan_.basis.degree;
    const Norms<L> a = (*this)[operand], w = (*this)[index];
    L first_a[kMostDegree], first_w[kMostDegree];
    p_.algebra().norms(first_a, p_[operand].c, a.degree);
    p_.algebra().norms(first_w, p_[index].c, w.degree);
    L on_ray = 0, later = 0, slope = 0, first_tail = 0, tail = 0;
    for (int i = 1; i <= a.degree; ++i) {
      first_tail += first_w[q - i];
      tail += w.of_degree(q + 1 - i);
      slope = fma(first_a[i - 1], L(i), slope);
      on_ray = fma(first_a[i - 1] * L(i), first_tail, on_ray);
      later = fma(a.of_degree(i) - first_a[i - 1], tail, later);
    }
    L in_time = 0, rise = 0, last_orders = 0, order = 0;
    for (int l = 1; l < a.orders; ++l) {
      last_orders += w.of_order(program_.order - l);
      rise += a.of_order(l);
      order += 1;
      in_time = fma(a.of_order(l) * order, last_orders, in_time);
    }
    in_time = in_time / L(program_.order);
    const L growth = exp_above(slope), rounding = rounded(a.variation() * w.total()) + p_.seed_error(index);
    const L at_start = fma(on_ray, ((growth - 1) / L(q + 2) + 1) / L(q + 1), rounding * growth);
    const Error<L> error = Error<L>{at_start + later + in_time, in_time} * (a.orders > 1 ? exp_above(rise) : L(1));
    return with_operand_error(error, a, w.total());
  }

  // Where the bound from the recurrence is poor, |f(a) - P_w| <= |range of f(a) - range of P_w| may be better.
  PAVIOR_KERNEL Error<L> function(int index) const {
    const Node& node = program_.nodes[index];
    const Error<L> error = node.op == Op::kSqrt                          ? root(index)
                           : node.op == Op::kLog || node.op == Op::kAtan ? inverse_function(index)
                                                                         : direct_function(index);
    const Mask<L> poor = !(error.bound <= (*this)[index].total() * 0x1p-8);
    if (!any(poor)) return error;
    const L crude = (elementary(node.op, range(node.a)) - polynomial_range(index)).magnitude();
    const Mask<L> better = poor & is_finite(crude) & !(error.bound <= crude);
    const L share = error.in_time / error.bound;
    return {select(better, crude, error.bound), select(better, select(share <= 1, share * crude, L(0)), error.in_time)};
  }

  /// An estimate of a node's range in a step of no length.
  PAVIOR_INLINE I range_at_start(int node) const {
    const Error<L> error = (*this)[node].remainder();
    return I::around(p_[node].c[0], (*this)[node].of_order(0) - abs(p_[node].c[0]) + abs(error.bound - error.in_time));
  }

  // Near zero a power has no series, and only the two ranges bound the distance.
  PAVIOR_KERNEL Error<L> power(int index) const {
    const Node& node = program_.nodes[index];
    const Error<L> own = (*this)[node.c].remainder();
    const Mask<L> smooth = p_.has_series(node) & (range(node.a).lo() > 0);
    const Mask<L> poor = !(smooth & (own.bound <= (*this)[index].total() * 0x1p-8));
    if (!any(poor)) return own;
    const L crude = (power_from_zero(range(node.a), range(node.b)) - polynomial_range(index)).magnitude();
    const Mask<L> keep = (!poor) | (smooth & is_finite(own.bound) & !(crude < own.bound));
    const L lasting = power_from_zero(range_at_start(node.a), range(node.b)).hi;
    return {select(keep, own.bound, crude), select(keep, own.in_time, max(crude - lasting, L(0)))};
  }

  const Plan& plan_;
  const Program& program_;
  const Inputs<L>& inputs_;
  const Recurrences<L>& p_;
  Row<L> tables_;
};

}  // namespace pavior
