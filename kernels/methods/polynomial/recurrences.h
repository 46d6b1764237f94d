// The polynomial of each node of a program, order by order in time.
#pragma once

#include "kernels/methods/interval_series.h"
#include "kernels/methods/polynomial/algebra.h"

namespace pavior {

template <Lanes L>
class Recurrences {
 public:
  PAVIOR_INLINE Recurrences(const Plan& plan, const Program& program, const Inputs<L>& inputs, Workspace<L>& work)
      : program_(program),
        inputs_(inputs),
        algebra_(plan.basis),
        values_(work.row(program.storage)),
        seed_errors_(work.row(program.nodes.size)) {}

  PAVIOR_INLINE Series<L> series(const Shape& s) const {
    return {values_ + s.offset, s.orders, s.degree, s.size, s.stride, &program_.support[s.first_support], s.supports};
  }
  PAVIOR_INLINE Series<L> operator[](int node) const { return series(program_.nodes[node].shape); }

  /// The series g of an elementary function w of a: w' = g a', or g w' = a' for log and atan.
  PAVIOR_INLINE Series<L> companion(const Node& node) const {
    if (node.op == Op::kLog) return (*this)[node.a];
    return series(node.shape).at(values_ + (node.op == Op::kExp ? node.shape.offset : node.companion));
  }

  PAVIOR_INLINE const Algebra<L>& algebra() const { return algebra_; }

  /// How far an elementary function's constant term, and that of a sinusoid's companion, are together from exact.
  PAVIOR_INLINE L seed_error(int node) const { return seed_errors_[node]; }

  /// Whether a power's base starts the step above zero for all s. Otherwise the power's polynomial is zero.
  PAVIOR_INLINE Mask<L> has_series(const Node& power) const {
    const Series<L> base = (*this)[power.a];
    L spread = 0;
    for (int m = 1; m < base.size; ++m) spread += abs(base.c[m]);
    return base.c[0] > spread + kTiny;
  }

  /// Order k of a node, from the orders up to k of its operands. Time is `time` + `length` tau.
  PAVIOR_INLINE void compute(int index, int k, L time, L length) {
    const Node& node = program_.nodes[index];
    const Row<L> w = values_ + node.shape.offset + k * node.shape.stride;
    switch (node.op) {
      case Op::kLinear: linear(node, k, w); break;
      case Op::kMul: algebra_.convolve(w, node.shape.size, (*this)[node.a], (*this)[node.b], k, 0, k); break;
      case Op::kTime: w[0] = k == 0 ? time : length; break;
      case Op::kInput: input(node, w); break;
      case Op::kSquare: square(w, node.shape.size, (*this)[node.a], k, 0); break;
      case Op::kDiv: quotient(node, k); break;
      case Op::kSqrt: root(node, k); break;
      case Op::kPick:
      case Op::kSwitch:
      case Op::kMax:
      case Op::kAbs: choice(node, k, w); break;
      case Op::kPower: power(node, k, w); break;
      case Op::kLog:
      case Op::kAtan: inverse_function(index, k); break;
      default: k == 0 ? first_order(index) : later_order(node, k);
    }
  }

  /// The first order of the nodes that vary in time or, with `all`, of every one.
  PAVIOR_KERNEL void evaluate(L time, bool all) {
    for (int i = program_.states; i < program_.nodes.size; ++i) {
      const Node& node = program_.nodes[i];
      if (all || node.shape.orders > 1) compute(i, 0, time, 0);
    }
  }

 private:
  PAVIOR_KERNEL void convolve(Row<L> out, int size, Series<L> a, Series<L> b, int k, int from, int to) const {
    algebra_.convolve(out, size, a, b, k, from, to);
  }
  PAVIOR_KERNEL void square(Row<L> out, int size, Series<L> a, int k, int from) const {
    algebra_.square(out, size, a, k, from);
  }

  PAVIOR_INLINE void input(const Node& node, Row<L> w) const {
    fill(w, node.shape.size, L(0));
    w[0] = inputs_.centre[node.a];
    if (node.a < inputs_.turned) return copy(inputs_.slopes + node.a * inputs_.turned, inputs_.turned, w + 1);
    if (node.shape.size > 1) w[1 + node.a] = inputs_.radius[node.a];
  }

  PAVIOR_INLINE void linear(const Node& node, int k, Row<L> w) const {
    const Term* term = &program_.terms[node.first_term];
    const Term* const end = term + node.terms;
    const int size = node.shape.size;
    const auto operand = [&](const Term* t) { return values_ + t->shape.offset + k * t->shape.stride; };
    constexpr int kAtOnce = 8;
    WeightedRow<L> whole[kAtOnce];
    int count = 0;
    for (; term < end && term->shape.size == size && count < kAtOnce; ++term) {
      if (k < term->shape.orders) whole[count++] = {operand(term), term->weight.mid};
    }
    algebra_.sum(w, size, whole, count);
    for (; term < end; ++term) {
      if (k >= term->shape.orders) continue;
      const Row<L> x = operand(term);
      const L a = term->weight.mid;
      for (int m = 0; m < term->shape.size; ++m) w[m] = fma(a, x[m], w[m]);
    }
    if (k == 0) w[0] += node.constant.mid;
  }

  /// The branch that the condition's constant term picks.
  PAVIOR_KERNEL void choice(const Node& node, int k, Row<L> w) const {
    const Series<L> a = (*this)[node.a], b = (*this)[node.b];
    const Mask<L> first = (*this)[node.c].c[0] >= 0;
    for (int m = 0; m < node.shape.size; ++m) {
      w[m] = select(first, k < a.orders && m < a.size ? a[k][m] : L(0), k < b.orders && m < b.size ? b[k][m] : L(0));
    }
  }

  PAVIOR_KERNEL void power(const Node& node, int k, Row<L> w) const {
    const Series<L> smooth = (*this)[node.c];
    const Mask<L> usable = has_series(node);
    for (int m = 0; m < node.shape.size; ++m)
      w[m] = select(usable, k < smooth.orders && m < smooth.size ? smooth[k][m] : L(0), L(0));
  }

  /// x = factor a_k - x.
  static PAVIOR_INLINE void subtract_from(const Series<L>& a, int k, L factor, Row<L> x, int size) {
    const int given = k < a.orders ? a.size : 0;
    for (int m = 0; m < given; ++m) x[m] = fma(factor, a[k][m], -x[m]);
    for (int m = given; m < size; ++m) x[m] = -x[m];
  }

  // w b = a.
  PAVIOR_KERNEL void quotient(const Node& node, int k) {
    const Series<L> w = series(node.shape), b = (*this)[node.b];
    convolve(w[k], w.size, w, b, k, 0, k - 1);
    subtract_from((*this)[node.a], k, 1, w[k], w.size);
    algebra_.divide(w[k], w.size, b);
  }

  // w w = a.
  PAVIOR_KERNEL void root(const Node& node, int k) {
    const Series<L> w = series(node.shape), a = (*this)[node.a];
    if (k > 0) {
      square(w[k], w.size, w, k, 1);
      subtract_from(a, k, 1, w[k], w.size);
      algebra_.multiply(w[k], 0.5, w[k], w.size);
      return algebra_.divide(w[k], w.size, w);
    }
    copy(a.c, a.size, w.c);
    fill(w.c + a.size, w.size - a.size, L(0));
    w.c[0] = sqrt(a.c[0]);
    const L reciprocal = L(0.5) / w.c[0];
    for (int i = 1; i < w.size; ++i) {
      w.c[i] = w.c[i] * reciprocal;
      algebra_.scatter_square(w.c, i, -1, w.c);
    }
  }

  /// Sets w to a double near `value`, and returns how near.
  static PAVIOR_INLINE L seed(L& w, Interval<L> value) {
    w = value.mid();
    return value.radius_about(w);
  }

  // g Dw = Da, where D multiplies each term by its degree in s for k = 0, and by k otherwise.
  PAVIOR_KERNEL void inverse_function(int index, int k) {
    const Node& node = program_.nodes[index];
    const Series<L> w = series(node.shape), a = (*this)[node.a], g = companion(node),
                    slope = w.at(values_ + node.slope);
    if (node.op == Op::kAtan) {
      square(g[k], g.size, a, k, 0);
      if (k == 0) g.c[0] += 1;
    }
    if (k > 0) {
      convolve(slope[k], w.size, slope, g, k, 1, k - 1);
      subtract_from(a, k, k, slope[k], w.size);
    } else {
      for (int m = 0; m < w.size; ++m) slope.c[m] = m < a.size ? a.c[m] * algebra_.degree_of(m) : L(0);
    }
    algebra_.divide(slope[k], w.size, g);
    if (k > 0) return algebra_.multiply(w[k], L(1) / L(k), slope[k], w.size);
    for (int m = 1; m < w.size; ++m) w.c[m] = slope.c[m] / algebra_.degree_of(m);
    seed_errors_[index] = seed(w.c[0], elementary(node.op, Interval<L>::point(a.c[0])));
  }

  static PAVIOR_INLINE bool is_tangent(Op op) { return op == Op::kTan || op == Op::kTanh; }
  /// The sign in Dg = sign w Da for a sinusoid, and in g = 1 + sign w^2 for a tangent.
  static PAVIOR_INLINE L sign_of(Op op) { return op == Op::kSin || op == Op::kCos || op == Op::kTanh ? -1 : 1; }

  // Dw = g Da at tau = 0, solved monomial by monomial.
  PAVIOR_KERNEL void first_order(int index) {
    const Node& node = program_.nodes[index];
    const Series<L> a = (*this)[node.a];
    const Row<L> w = values_ + node.shape.offset, g = companion(node).c, slope = values_ + node.slope;
    const bool tangent = is_tangent(node.op), sinusoid = !tangent && node.op != Op::kExp;
    const L sign = sign_of(node.op);
    const auto at = Interval<L>::point(a.c[0]);
    for (int m = 1; m < a.size; ++m) slope[m] = a.c[m] * algebra_.degree_of(m);
    for (int m = 1; m < node.shape.size; ++m) w[m] = g[m] = 0;
    seed_errors_[index] = seed(w[0], elementary(node.op, at));
    if (sinusoid) seed_errors_[index] += seed(g[0], sinusoid_slope(node.op, at));
    if (tangent) g[0] = fma(sign * w[0], w[0], L(1));
    for (int i = 0; i < node.shape.size; ++i) {
      if (i > 0) {
        w[i] = w[i] / algebra_.degree_of(i);
        if (sinusoid) g[i] = g[i] / algebra_.degree_of(i);
        if (tangent) g[i] = fma(sign * 2 * w[0], w[i], g[i]);
        if (tangent) algebra_.scatter_square(g, i, sign, w);
      }
      algebra_.scatter(w, i, g[i], slope, 1, a.size);
      if (sinusoid) algebra_.scatter(g, i, sign * w[i], slope, 1, a.size);
    }
  }

  // k w_k = the sum of l a_l g_(k-l).
  PAVIOR_KERNEL void later_order(const Node& node, int k) {
    const Series<L> w = series(node.shape), a = (*this)[node.a], g = companion(node),
                    slope = a.at(values_ + node.slope);
    const L reciprocal = L(1) / L(k);
    if (k < a.orders) algebra_.multiply(slope[k], k, a[k], a.size);
    convolve(w[k], w.size, slope, g, k, 1, k);
    algebra_.multiply(w[k], reciprocal, w[k], w.size);
    if (node.op == Op::kExp) return;
    is_tangent(node.op) ? square(g[k], g.size, w, k, 0) : convolve(g[k], g.size, slope, w, k, 1, k);
    algebra_.multiply(g[k], is_tangent(node.op) ? sign_of(node.op) : sign_of(node.op) * reciprocal, g[k], g.size);
  }

  const Program& program_;
  const Inputs<L>& inputs_;
  Algebra<L> algebra_;
  Row<L> values_, seed_errors_;
};

}  // namespace pavior
