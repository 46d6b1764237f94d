// Evaluates a program forwards in unbounded intervals, and contracts its leaves backwards from what its results must
// be.
#pragma once

#include "kernels/methods/sieve/unbounded.h"

namespace pavior {

/// x times a term's weight, or with `inverse` over it.
template <Lanes L>
PAVIOR_INLINE Interval<L> weighted(const SieveTerm& term, Interval<L> x, bool inverse = false) {
  return term.unit > 0 ? x : term.unit < 0 ? -x : unbounded::weighted(x, inverse ? term.inverse : term.weight);
}

/// The value of a linear node, without term number `skipped`.
template <Lanes L>
PAVIOR_INLINE Interval<L> linear_value(const SieveProgram& program, const SieveNode& node, IntervalRow<L> values,
                                       int skipped = -1) {
  Interval<L> sum = Interval<L>::from(node.constant);
  for (int i = 0; i < node.terms; ++i) {
    const SieveTerm& term = program.terms[node.first_term + i];
    if (i != skipped) sum += weighted(term, values[term.node]);
  }
  return sum;
}

/// The w and the r of a quotient u / (w u + r).
template <Lanes L>
struct Divisor {
  Bounds weight;
  Interval<L> rest;

  static PAVIOR_INLINE Divisor of(const SieveProgram& program, const SieveNode& quotient, IntervalRow<L> values) {
    const SieveNode& sum = program.nodes[quotient.b];
    return {program.terms[sum.first_term + quotient.c].weight, linear_value(program, sum, values, quotient.c)};
  }
};

/// What the other terms of a sum leave for one, if the sum lies in `target`. They are the sum less this one, end by
/// end.
template <Lanes L>
PAVIOR_INLINE Interval<L> what_is_left(const SieveTerm& term, Interval<L> value, Interval<L> sum, Interval<L> target) {
  const Interval<L> own = weighted(term, value);
  const Interval<L> others{sum.minus_lo - own.minus_lo, sum.hi - own.hi};
  return weighted(term, unbounded::or_whole(target - others), true);
}

/// Contracts the terms of a linear node whose value lies in `target`.
template <Lanes L>
PAVIOR_INLINE void contract_linear(const SieveProgram& program, const SieveNode& node, Interval<L> target,
                                   IntervalRow<L> values) {
  const Interval<L> sum = linear_value(program, node, values);
  for (int i = 0; i < node.terms; ++i) {
    const SieveTerm& term = program.terms[node.first_term + i];
    if (term.weight.lo == 0) continue;
    values[term.node] = unbounded::meet(values[term.node], what_is_left(term, values[term.node], sum, target));
  }
}

template <Lanes L>
class Propagator {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Propagator(const SieveProgram& program, Workspace<L>& work)
      : program_(program), values_(work.intervals(program.nodes.size)), defined_(work.row(program.nodes.size)) {}

  /// The first nodes are the states, for the caller to set.
  PAVIOR_INLINE I& operator[](int node) const { return values_[node]; }
  PAVIOR_INLINE I result(int i) const { return values_[program_.results[i]]; }

  /// Computes the nodes that depend on the inputs alone,
  PAVIOR_INLINE void set_inputs(IntervalRow<L> inputs) {
    forwards(program_.states, program_.first_varying, inputs, {});
  }
  /// and then the others.
  PAVIOR_INLINE void evaluate(I time) { forwards(program_.first_varying, program_.nodes.size, {}, time); }

  /// Of a node that is no leaf, sum or product, from its operands as they stand.
  PAVIOR_KERNEL I nonlinear_value(const SieveNode& node) const {
    switch (node.op) {
      case Op::kSquare: return square(values_[node.a]);
      case Op::kDiv: return quotient(node);
      case Op::kPick:
      case Op::kSwitch:
      case Op::kMax:
      case Op::kAbs: return choice(node);
      case Op::kPower: return power(node);
      case Op::kSqrt:
      case Op::kLog:
        return select(is_within_domain(node), unbounded::function(node.op, values_[node.a]), unbounded::whole<L>());
      default: return unbounded::function(node.op, values_[node.a]);
    }
  }

  /// Before the first `require` after an evaluation.
  PAVIOR_INLINE void require_nothing() { fill(defined_, program_.nodes.size, L(0)); }
  /// Where the mask is set, result i is defined and lies in `range`.
  PAVIOR_INLINE void require(int i, I range, Mask<L> where) { narrow(program_.results[i], range, where); }

  /// Carries the requirements back to the states and to the first `count` inputs. Returns where they cannot be met.
  PAVIOR_KERNEL Mask<L> contract(IntervalRow<L> inputs, int count) {
    Mask<L> empty = L::none();
    for (int i = program_.nodes.size - 1; i >= (count > 0 ? 0 : program_.first_varying); --i) {
      const SieveNode& node = program_.nodes[i];
      const Mask<L> where = defined_[i] > 0;
      empty = empty | (where & unbounded::is_empty(values_[i]));
      if (!any(where)) continue;
      if (node.op == Op::kInput && node.a < count) inputs[node.a] = values_[i];
      backwards(node, values_[i], where);
    }
    return empty;
  }

 private:
  PAVIOR_INLINE void narrow(int node, I range, Mask<L> where) {
    values_[node] = select(where, unbounded::meet(values_[node], range), values_[node]);
    defined_[node] = select(where, L(1), defined_[node]);
  }

  // Of a root or a logarithm. The bounds on a state may overshoot zero though no solution does. But parameters at which
  // the model is undefined are better reported than ruled out.
  PAVIOR_INLINE Mask<L> is_within_domain(const SieveNode& node) const {
    const I x = values_[node.a];
    return (node.op == Op::kLog ? x.hi > 0 : x.hi >= 0) & (node.reads_states ? L::all() : x.lo() >= 0);
  }

  PAVIOR_KERNEL void backwards(const SieveNode& node, I w, Mask<L> where) {
    using namespace unbounded;
    // If both a product and one factor may be zero, the other factor may be anything.
    const auto factor = [](I total, I other) {
      return select((total.mignitude() > 0) | (other.mignitude() > 0), product(total, reciprocal(other)), whole<L>());
    };
    switch (node.op) {
      case Op::kLinear:
        contract_linear(program_, node, select(where, w, whole<L>()), values_);
        for (int i = 0; i < node.terms; ++i) narrow(program_.terms[node.first_term + i].node, whole<L>(), where);
        break;
      case Op::kMul:
        narrow(node.a, factor(w, values_[node.b]), where);
        narrow(node.b, factor(w, values_[node.a]), where);
        break;
      case Op::kDiv:
        where = where & (values_[node.b].magnitude() > 0);
        narrow(node.a, product(w, values_[node.b]), where);
        narrow(node.b, factor(values_[node.a], w), where);
        break;
      case Op::kSquare: {
        const I root = function(Op::kSqrt, w), a = values_[node.a];
        narrow(node.a, select(a.lo() >= 0, root, select(a.hi <= 0, -root, I{root.hi, root.hi})), where);
        break;
      }
      case Op::kSqrt: narrow(node.a, square(w), where & is_within_domain(node)); break;
      case Op::kExp: narrow(node.a, function(Op::kLog, w), where); break;
      case Op::kLog: narrow(node.a, function(Op::kExp, w), where & is_within_domain(node)); break;
      case Op::kPick:
      case Op::kSwitch:
      case Op::kMax:
      case Op::kAbs:
        narrow(node.a, w, where & (values_[node.c].lo() > 0));
        narrow(node.b, w, where & (values_[node.c].hi < 0));
        break;
      case Op::kPower: narrow(node.c, w, where & ((values_[node.a].lo() > 0) | (w.lo() > 0))); break;
      default: break;
    }
  }

  PAVIOR_INLINE I quotient(const SieveNode& node) const {
    const I plain = unbounded::product(values_[node.a], unbounded::reciprocal(values_[node.b]));
    if (node.c < 0) return plain;
    const Divisor<L> divisor = Divisor<L>::of(program_, node, values_);
    return unbounded::meet(plain, unbounded::saturation(values_[node.a], divisor.weight, divisor.rest));
  }

  PAVIOR_INLINE I choice(const SieveNode& node) const {
    const I a = values_[node.a], b = values_[node.b], condition = values_[node.c];
    const L higher = greater_of(a.hi, b.hi), least = lesser_of(a.minus_lo, b.minus_lo);
    const I both{node.op == Op::kAbs ? L(0) : node.op == Op::kMax ? least : greater_of(a.minus_lo, b.minus_lo), higher};
    return select(condition.lo() > 0, a, select(condition.hi < 0, b, both));
  }

  // Node c holds the values where the base is positive.
  PAVIOR_INLINE I power(const SieveNode& node) const {
    const I base = values_[node.a], smooth = values_[node.c];
    const I with_zero{0, select(base.hi > 0, smooth.hi, L(0))};
    return select(base.lo() > 0, smooth, select(values_[node.b].lo() > 0, with_zero, unbounded::whole<L>()));
  }

  PAVIOR_KERNEL void forwards(int from, int to, IntervalRow<L> inputs, I time) {
    for (int i = from; i < to; ++i) {
      const SieveNode& node = program_.nodes[i];
      switch (node.op) {
        case Op::kInput: values_[i] = inputs[node.a]; break;
        case Op::kTime: values_[i] = time; break;
        case Op::kLinear: values_[i] = linear_value(program_, node, values_); break;
        case Op::kMul: values_[i] = unbounded::product(values_[node.a], values_[node.b]); break;
        default: values_[i] = nonlinear_value(node);
      }
    }
  }

  const SieveProgram& program_;
  IntervalRow<L> values_;
  Row<L> defined_;  ///< 1 where a requirement reaches the node
};

}  // namespace pavior
