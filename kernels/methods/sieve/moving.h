// Unbounded intervals whose ends move along straight lines during a step, and a program evaluated in them.
#pragma once

#include "kernels/methods/sieve/propagator.h"

namespace pavior {

/// At the share tau of a step, it holds (1 - tau) `from` + tau `to`.
template <Lanes L>
struct Moving {
  Interval<L> from, to;

  static PAVIOR_INLINE Moving still(Interval<L> x) { return {x, x}; }
  PAVIOR_INLINE Interval<L> swept() const {
    return {greater_of(from.minus_lo, to.minus_lo), greater_of(from.hi, to.hi)};
  }
  /// How far each end moves outward, within one rounding.
  PAVIOR_INLINE Interval<L> moves() const { return {to.minus_lo - from.minus_lo, to.hi - from.hi}; }
  /// Whether it holds nothing negative, and always something positive.
  PAVIOR_INLINE Mask<L> is_positive() const { return (swept().lo() >= 0) & (from.hi > 0) & (to.hi > 0); }

  friend PAVIOR_INLINE Moving operator-(Moving x) { return {-x.from, -x.to}; }
  friend PAVIOR_INLINE Moving select(Mask<L> m, Moving a, Moving b) {
    return {select(m, a.from, b.from), select(m, a.to, b.to)};
  }
};

namespace unbounded {

/// The most that tau (1 - tau) reaches, with room for the rounding of `moves`.
constexpr double kQuarter = 0.25 + 0x1p-40;

/// Of two nonnegative lines that both rise or both fall, the product sags below its chord; otherwise it bulges.
template <Lanes L>
PAVIOR_INLINE Moving<L> nonnegative_product(Moving<L> a, Moving<L> b) {
  const Moving<L> ends{product(a.from, b.from), product(a.to, b.to)};
  const Interval<L> da = a.moves(), db = b.moves();
  const L sag = greater_of(L(0), da.minus_lo * db.minus_lo) * kQuarter, least = ends.swept().minus_lo;
  const L bulge = or_infinite(greater_of(L(0), (-da.hi) * db.hi) * kQuarter);
  const Mask<L> keeps_sign = least + sag <= 0;
  return {{select(keeps_sign, ends.from.minus_lo + sag, least), ends.from.hi + bulge},
          {select(keeps_sign, ends.to.minus_lo + sag, least), ends.to.hi + bulge}};
}

template <Lanes L>
PAVIOR_INLINE Moving<L> product(Moving<L> a, Moving<L> b) {
  if (!any(greater_of(a.swept().minus_lo, b.swept().minus_lo) > 0)) return nonnegative_product(a, b);
  const Mask<L> turn_a = a.swept().minus_lo > 0, turn_b = b.swept().minus_lo > 0;
  const Mask<L> straddles = (turn_a & (a.swept().hi > 0)) | (turn_b & (b.swept().hi > 0));
  const Moving<L> size = nonnegative_product(select(turn_a, -a, a), select(turn_b, -b, b));
  const Moving<L> with_sign = select((turn_a | turn_b) & !(turn_a & turn_b), -size, size);
  if (!any(straddles)) return with_sign;
  const auto speed = [](Interval<L> moves) { return max(abs(moves.minus_lo), abs(moves.hi)); };
  const L bulge = or_infinite(speed(a.moves()) * speed(b.moves()) * kQuarter);
  return select(straddles, Moving<L>{product(a.from, b.from).widened(bulge), product(a.to, b.to).widened(bulge)},
                with_sign);
}

/// The lower end goes monotonely from one of its values to the other, and is never more than `share` of the way ahead
/// of its chord or behind it. It keeps its sign.
template <Lanes L>
PAVIOR_INLINE Moving<L> sagging(Moving<L> ends, L share) {
  const L sag = abs(ends.moves().minus_lo) * share, least = ends.swept().minus_lo;
  const Mask<L> straight = (share < 0.5) & is_finite(sag) & ((least > 0) | (least + sag <= 0));
  return {{select(straight, ends.from.minus_lo + sag, least), ends.from.hi},
          {select(straight, ends.to.minus_lo + sag, least), ends.to.hi}};
}

/// That share for the reciprocal, the root or the logarithm of a positive upper end.
template <Lanes L>
PAVIOR_INLINE L share_of_bend(Moving<L> x) {
  return abs(x.moves().hi) * kQuarter / lesser_of(x.from.hi, x.to.hi);
}

template <Lanes L>
PAVIOR_INLINE Moving<L> reciprocal(Moving<L> x) {
  const Moving<L> bent = sagging(Moving<L>{reciprocal(x.from), reciprocal(x.to)}, share_of_bend(x));
  if (!any(!x.is_positive())) return bent;
  return select(x.is_positive(), bent, Moving<L>::still(reciprocal(x.swept())));
}

}  // namespace unbounded

/// Of a linear node, whose terms move between two rows of values.
template <Lanes L>
PAVIOR_INLINE Moving<L> linear_value(const SieveProgram& program, const SieveNode& node, IntervalRow<L> from,
                                     IntervalRow<L> to) {
  Moving<L> sum = Moving<L>::still(Interval<L>::from(node.constant));
  const SieveTerm* const first = program.terms.begin() + node.first_term;
  for (const SieveTerm* term = first; term < first + node.terms; ++term)
    sum = {sum.from + weighted(*term, from[term->node]), sum.to + weighted(*term, to[term->node])};
  return sum;
}

/// Where it has no rule for a moving operand, it takes the range that the operand sweeps.
template <Lanes L>
class MovingProgram {
  using I = Interval<L>;
  using M = Moving<L>;

 public:
  PAVIOR_INLINE MovingProgram(const SieveProgram& program, Workspace<L>& work)
      : program_(program),
        swept_(program, work),
        from_(work.intervals(program.nodes.size)),
        to_(work.intervals(program.nodes.size)),
        inverses_(work.intervals(program.first_varying)) {}

  /// The first nodes are the states, for the caller to set.
  PAVIOR_INLINE void set(int node, M value) const { from_[node] = value.from, to_[node] = value.to; }
  PAVIOR_INLINE M result(int i) const { return at(program_.results[i]); }

  PAVIOR_INLINE void set_inputs(IntervalRow<L> inputs) {
    swept_.set_inputs(inputs);
    for (int i = program_.states; i < program_.first_varying; ++i) {
      set(i, M::still(swept_[i]));
      inverses_[i] = unbounded::reciprocal(swept_[i]);
    }
  }

  PAVIOR_KERNEL void evaluate(M time) const {
    for (int i = program_.first_varying; i < program_.nodes.size; ++i) {
      const SieveNode& node = program_.nodes[i];
      switch (node.op) {
        case Op::kTime: set(i, time); break;
        case Op::kLinear: set(i, linear_value(program_, node, from_, to_)); break;
        case Op::kMul:
          set(i, is_still(node.a)   ? scaled(node.b, from_[node.a])
                 : is_still(node.b) ? scaled(node.a, from_[node.b])
                                    : unbounded::product(at(node.a), at(node.b)));
          break;
        case Op::kDiv: set(i, is_still(node.b) ? scaled(node.a, inverses_[node.b]) : quotient(node)); break;
        default: set(i, other(node));
      }
    }
  }

 private:
  PAVIOR_INLINE M at(int node) const { return {from_[node], to_[node]}; }
  PAVIOR_INLINE bool is_still(int node) const { return node >= program_.states && node < program_.first_varying; }

  PAVIOR_INLINE M scaled(int node, I factor) const {
    const M x = at(node);
    if (any((x.from.minus_lo > 0) | (x.to.minus_lo > 0) | (factor.minus_lo > 0)))
      return {unbounded::product(x.from, factor), unbounded::product(x.to, factor)};
    return {unbounded::nonnegative_product(x.from, factor), unbounded::nonnegative_product(x.to, factor)};
  }

  // See `unbounded::saturation`.
  PAVIOR_KERNEL M quotient(const SieveNode& node) const {
    using namespace unbounded;
    const M u = at(node.a);
    if (node.c < 0) return product(u, reciprocal(at(node.b)));
    const Divisor<L> first = Divisor<L>::of(program_, node, from_);
    const I weight = I::from(first.weight);
    const M rest{first.rest, Divisor<L>::of(program_, node, to_).rest};
    const Mask<L> saturates = (u.swept().lo() >= 0) & (u.swept().hi > 0) & (rest.swept().lo() >= 0);
    const M ratio = product(rest, reciprocal(u)), saturation = reciprocal(M{ratio.from + weight, ratio.to + weight});
    return any(!saturates) ? select(saturates, saturation, product(u, reciprocal(at(node.b)))) : saturation;
  }

  PAVIOR_INLINE M over_sweep(const SieveNode& node) const {
    const int operands[] = {node.a, node.b, node.c};
    for (const int operand : operands) {
      if (operand >= 0) swept_[operand] = at(operand).swept();
    }
    return M::still(swept_.nonlinear_value(node));
  }

  PAVIOR_INLINE M or_sweep(const SieveNode& node, Mask<L> holds, M value) const {
    return any(!holds) ? select(holds, value, over_sweep(node)) : value;
  }

  PAVIOR_KERNEL M other(const SieveNode& node) const {
    const M x = at(node.a);
    const auto ends = [&] { return M{unbounded::function(node.op, x.from), unbounded::function(node.op, x.to)}; };
    switch (node.op) {
      case Op::kSquare: {
        const M size = select(x.swept().minus_lo > 0, -x, x);
        return or_sweep(node, size.swept().lo() >= 0, unbounded::nonnegative_product(size, size));
      }
      case Op::kExp: return unbounded::sagging(ends(), abs(x.moves().minus_lo) * unbounded::kQuarter);
      case Op::kSqrt:
      case Op::kLog: return or_sweep(node, x.is_positive(), -unbounded::sagging(-ends(), unbounded::share_of_bend(x)));
      case Op::kPower: return or_sweep(node, x.swept().lo() > 0, at(node.c));
      case Op::kPick:
      case Op::kSwitch:
      case Op::kMax:
      case Op::kAbs: {
        const I condition = at(node.c).swept();
        return or_sweep(node, (condition.lo() > 0) | (condition.hi < 0), select(condition.hi < 0, at(node.b), x));
      }
      default: return over_sweep(node);
    }
  }

  const SieveProgram& program_;
  Propagator<L> swept_;
  IntervalRow<L> from_, to_;
  IntervalRow<L> inverses_;  ///< of the nodes that stand still
};

}  // namespace pavior
