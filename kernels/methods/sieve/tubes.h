// The outer edges of all faces during one step of the sieve.
#pragma once

#include "kernels/methods/sieve/face.h"
#include "kernels/methods/sieve/moving.h"

namespace pavior {

/// An edge is *implied* if no solution can pass it while the others hold, so that it needs no proof of its own. An edge
/// from which another follows is not changed after that, so no edge rests on itself.
template <Lanes L>
class Tubes {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Tubes(const SievePlan& plan, Workspace<L>& work)
      : plan_(plan),
        from_(work.intervals(plan.variables.size)),
        to_(work.intervals(plan.variables.size)),
        implied_(work.row(2 * plan.variables.size)),
        settled_(work.row(2 * plan.variables.size)) {}

  PAVIOR_INLINE void propose(int f, Line<L> edge) {
    const Mask<L> finite = is_finite(edge.from) & is_finite(edge.to);
    set(f, select(finite, edge, Line<L>{kInfinity, kInfinity}));
    implied_[f] = select(finite, L(0), L(1));
    settled_[f] = 0;
  }

  PAVIOR_INLINE Line<L> edge(int f) const { return {face_in(from_, f), face_in(to_, f)}; }
  PAVIOR_INLINE Mask<L> is_implied(int f) const { return implied_[f] > 0; }

  /// Draws edges in to zero, to a sum of nonnegative states, and to what the other terms of a sum leave.
  PAVIOR_KERNEL void tighten(Mask<L> signs_hold) {
    for (int i = 0; i < plan_.variables.size; ++i) {
      const SieveVariable& variable = plan_.variables[i];
      if (variable.nonnegative) imply(2 * i, {0, 0}, signs_hold & ((from_[i].minus_lo >= 0) | (to_[i].minus_lo >= 0)));
      if (variable.ceiling < 0) continue;
      const int sum = 2 * variable.ceiling + 1;
      const Line<L> ceiling{edge(sum).from * variable.factor, edge(sum).to * variable.factor};
      const Mask<L> lower = signs_hold & is_tighter(ceiling, 2 * i + 1);
      imply(2 * i + 1, ceiling, lower);
      settle(sum, lower);
    }
    for (const int node : plan_.sums.results) tighten_by(plan_.sums.nodes[node]);
  }

 private:
  PAVIOR_INLINE void set(int f, Line<L> edge) { face_in(from_, f) = edge.from, face_in(to_, f) = edge.to; }
  PAVIOR_INLINE void settle(int f, Mask<L> where) { settled_[f] = select(where, L(1), settled_[f]); }

  PAVIOR_INLINE Mask<L> is_tighter(Line<L> line, int f) const {
    return (line.to < edge(f).to) & (line.from + line.to < edge(f).from + edge(f).to) & (settled_[f] <= 0);
  }

  PAVIOR_INLINE void imply(int f, Line<L> line, Mask<L> where) {
    set(f, select(where, line, edge(f)));
    implied_[f] = select(where, L(1), implied_[f]);
  }

  /// The face of a term that gives the upper end of its sum, or the lower.
  static PAVIOR_INLINE int face_of(const SieveTerm& term, bool upper) {
    return 2 * term.node + ((term.weight.lo > 0) == upper ? 1 : 0);
  }

  // The sum is zero. Its ends are not computed again when an edge is drawn in: the edges that would read them are
  // settled by then.
  PAVIOR_INLINE void tighten_by(const SieveNode& sum) {
    const auto [from, to] = linear_value(plan_.sums, sum, from_, to_);
    for (int k = 0; k < sum.terms; ++k) {
      const SieveTerm& term = plan_.sums.terms[sum.first_term + k];
      if (term.weight.lo == 0) continue;
      const I first = what_is_left(term, from_[term.node], from, I{0, 0});
      const I last = what_is_left(term, to_[term.node], to, I{0, 0});
      for (int upper = 0; upper < 2; ++upper) {
        const int f = face_of(term, upper == 1);
        const Line<L> line = f % 2 == 1 ? Line<L>{first.hi, last.hi} : Line<L>{first.minus_lo, last.minus_lo};
        const Mask<L> tighter = is_tighter(line, f);
        if (!any(tighter)) continue;
        imply(f, line, tighter);
        for (int other = 0; other < sum.terms; ++other) {
          if (other != k) settle(face_of(plan_.sums.terms[sum.first_term + other], upper == 0), tighter);
        }
      }
    }
  }

  const SievePlan& plan_;
  IntervalRow<L> from_, to_;
  Row<L> implied_, settled_;
};

}  // namespace pavior
