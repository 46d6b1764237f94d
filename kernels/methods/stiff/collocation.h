// A step of Radau IIA collocation whose values are polynomials in the variables. No proof rests on it.
#pragma once

#include "kernels/methods/inverse.h"
#include "kernels/methods/stiff/fluxes.h"

namespace pavior {

/// The unknowns are the increments Z of the states at the nodes, and the equations are D Z = h N v(y + Z). Newton's
/// method keeps one Jacobian, and falls into one system of 2n equations for each pair of D's complex eigenvalues.
template <Lanes L>
class Collocation {
 public:
  PAVIOR_INLINE Collocation(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        n_(plan.states),
        size_(plan.basis.size),
        stages_(plan.radau.nodes.size),
        stage_size_(n_ * size_),
        minus_derivative_(work.row(stages_ * stages_)),
        to_modes_(work.row(stages_ * stages_)),
        from_modes_(work.row(stages_ * stages_)),
        to_powers_(work.row(stages_ * stages_)),
        matrix_(work.row(4 * n_ * n_)),
        inverses_(work.row(2 * stages_ * n_ * n_)),
        increments_(work.row(stages_ * stage_size_)),
        residual_(work.row(stages_ * stage_size_)),
        spare_(work.row(stages_ * stage_size_)),
        slope_(work.row(stage_size_)) {}

  PAVIOR_INLINE void start() {
    broadcast<L>(plan_.radau.minus_derivative, minus_derivative_);
    broadcast<L>(plan_.radau.to_modes, to_modes_);
    broadcast<L>(plan_.radau.from_modes, from_modes_);
    broadcast<L>(plan_.radau.to_powers, to_powers_);
    fill(slope_, stage_size_, L(0));
  }

  /// Leaves in the states of `rhs` a polynomial in tau, which runs over [-1, 1]. It starts at `from`, but for rounding.
  /// `aim` is the accuracy that each state needs.
  PAVIOR_KERNEL void solve(const Step<L>& step, const Recurrences<L>& from, Row<L> aim, Fluxes<L>& fluxes,
                           Recurrences<L>& rhs) {
    const L time = step.start.mid(), h = step.length.hi;
    for (int i = 0; i < n_; ++i) spare_[i] = fma(slope_[i * size_], h * 0.5, from[i].c[0]);
    factorise(fluxes.jacobian_at(spare_, fma(h, L(0.5), time)), h);
    for (int s = 0; s < stages_; ++s) {
      Algebra<L>::multiply(increments_ + s * stage_size_, h * plan_.radau.nodes[s], slope_, stage_size_);
    }
    Mask<L> going = step.active;
    L previous = 0;
    for (int iteration = 0; iteration < kMostIterations && any(going); ++iteration) {
      find_residual(from, time, h, iteration == 0, rhs);
      const L change = correct(going, aim), contraction = iteration == 0 ? L(1) : change / previous;
      // Each iteration settles one more degree, so until then the changes need not fall.
      going =
          going & (change * min(contraction, L(1)) > 1) & (iteration <= plan_.basis.degree ? going : contraction < 0.9);
      previous = change;
    }
    write_powers(from, rhs);
  }

  /// Keeps the slope at the end, as the next step's first guess.
  PAVIOR_KERNEL void accept(Mask<L> where, L h) {
    mix_rows<L>(spare_, minus_derivative_ + (stages_ - 1) * stages_, 1, stages_, increments_, stage_size_);
    Algebra<L>::multiply(spare_, L(-1) / h, spare_, stage_size_);
    copy_where(where, spare_, stage_size_, slope_);
  }

 private:
  /// A step that needs more is better shortened.
  static constexpr int kMostIterations = 16;

  PAVIOR_INLINE Row<L> inverse(int stage) const { return inverses_ + 2 * stage * n_ * n_; }

  // The blocks are (a - hJ, b; -b, a - hJ) for the eigenvalues a +- ib.
  PAVIOR_INLINE void factorise(Row<L> jacobian, L h) {
    for (int s = 0; s < stages_; s += 2) {
      const double a = plan_.radau.eigenvalues[s], b = plan_.radau.eigenvalues[s + 1];
      for (int i = 0; i < n_; ++i) {
        const Row<L> upper = matrix_ + 2 * n_ * i, lower = matrix_ + 2 * n_ * (n_ + i);
        for (int j = 0; j < n_; ++j) {
          upper[j] = lower[n_ + j] = fma(-h, jacobian[i * n_ + j], L(i == j ? a : 0));
          upper[n_ + j] = i == j ? b : 0;
          lower[j] = -upper[n_ + j];
        }
      }
      invert<L>(matrix_, 2 * n_, inverse(s));
    }
  }

  /// What is constant in time is computed only if `afresh`.
  PAVIOR_KERNEL void find_residual(const Recurrences<L>& from, L time, L h, bool afresh, Recurrences<L>& rhs) {
    mix_rows<L>(residual_, minus_derivative_, stages_, stages_, increments_, stage_size_);
    for (int s = 0; s < stages_; ++s) {
      for (int i = 0; i < n_; ++i) {
        const Row<L> state = rhs[i].c, first = from[i].c, increment = increments_ + (s * n_ + i) * size_;
        for (int m = 0; m < size_; ++m) state[m] = first[m] + increment[m];
      }
      rhs.evaluate(fma(h, L(plan_.radau.nodes[s]), time), afresh && s == 0);
      for (const Yield& yield : plan_.stoichiometry) {
        const Series<L> flux = rhs[plan_.rhs.results[yield.flux]];
        add_multiple<L>(residual_ + (s * n_ + yield.state) * size_, h * yield.weight.lo, flux.c, flux.size);
      }
    }
  }

  /// Returns the largest change, in units of `aim`.
  PAVIOR_KERNEL L correct(Mask<L> where, Row<L> aim) {
    mix_rows<L>(spare_, to_modes_, stages_, stages_, residual_, stage_size_);
    for (int s = 0; s < stages_; s += 2) {
      mix_rows<L>(residual_ + s * stage_size_, inverse(s), 2 * n_, 2 * n_, spare_ + s * stage_size_, size_);
    }
    mix_rows<L>(spare_, from_modes_, stages_, stages_, residual_, stage_size_);
    for (int e = 0; e < stages_ * stage_size_; ++e)
      increments_[e] = select(where, increments_[e] + spare_[e], increments_[e]);
    L largest = 0;
    for (int i = 0; i < n_; ++i) {
      const auto change = [&](int stage) { return norm_of<L>(spare_ + (stage * n_ + i) * size_, size_); };
      largest = max(largest, max(change(stages_ / 2 - 1), change(stages_ - 1)) / aim[i]);
    }
    return largest;
  }

  PAVIOR_INLINE void write_powers(const Recurrences<L>& from, Recurrences<L>& rhs) {
    mix_rows<L>(spare_, to_powers_, stages_, stages_, increments_, stage_size_);
    for (int i = 0; i < n_; ++i) {
      const Series<L> y = rhs[i];
      copy(from[i].c, size_, y[0]);
      for (int k = 1; k <= stages_; ++k) {
        copy(spare_ + ((k - 1) * n_ + i) * size_, size_, y[k]);
        add_multiple<L>(y[0], k % 2 == 1 ? 1 : -1, y[k], size_);
      }
    }
  }

  const Plan& plan_;
  int n_, size_, stages_, stage_size_;
  Row<L> minus_derivative_, to_modes_, from_modes_, to_powers_;
  Row<L> matrix_, inverses_, increments_, residual_, spare_, slope_;
};

}  // namespace pavior
