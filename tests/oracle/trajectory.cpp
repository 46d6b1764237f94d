#include "tests/oracle/trajectory.h"

#include <cmath>
#include <utility>

namespace pavior::test {
namespace {

using Series = Formulas::Series;
constexpr int kOrder = Formulas::kOrder;

Real sum_at(const Series& series, const Real& h) {
  Real sum = series[kOrder - 1];
  for (int k = kOrder - 2; k >= 0; --k) sum = sum * h + series[k];
  return sum;
}

/// The sign just after the start.
int leading_sign(const Series& series) {
  for (int k = 0; k < kOrder; ++k) {
    if (abs(series[k]) > (k == 0 ? Formulas::kZero : 1e-18)) return series[k] > 0 ? 1 : -1;
  }
  return 0;
}

class Integrator {
 public:
  explicit Integrator(RandomModel& model) : model_(model), f_(model.formulas), direction_(model.states.size(), 1) {}

  bool advance(const Real& until) {
    for (Real& now = f_[model_.time][0]; now < until;) {
      if (++steps_ > 40 || !settle()) return false;
      Real h = until - now;
      for (const auto& state : model_.states) h = std::min(h, reach(f_[state.node]));
      for (const auto& guard : guards()) h = std::min(h, reach(f_[guard.condition]));
      // A function that has saturated hides a singularity of its argument, as in tanh(tan(x)).
      for (int node = 0; node < f_.size(); ++node) {
        if (const Real own = reach(f_[node]); own > 0) h = std::min(h, own * 3);
      }
      for (const auto& guard : guards()) h = std::min(h, first_zero(guard, h));
      if (!(h > 1e-22)) return false;
      for (const auto& state : model_.states) f_[state.node][0] = sum_at(f_[state.node], h);
      now = h == until - now ? until : now + h;
    }
    return true;
  }

 private:
  void expand() {
    for (int k = 0; k < kOrder; ++k) {
      f_.compute(k);
      for (std::size_t i = 0; i < model_.states.size(); ++i) {
        const auto& state = model_.states[i];
        const Real rate = state.friction < 0   ? f_[state.force][k]
                          : direction_[i] == 0 ? Real()
                                               : f_[state.force][k] - direction_[i] * f_[state.friction][k];
        f_[state.node][k + 1] = rate / (k + 1);
      }
    }
  }

  /// The conditions that must keep their sides.
  std::vector<Formulas::Switch> guards() const {
    std::vector<Formulas::Switch> all = f_.switches;
    for (std::size_t i = 0; i < model_.states.size(); ++i) {
      const auto& state = model_.states[i];
      if (state.friction >= 0)
        all.push_back(direction_[i] == 0 ? Formulas::Switch{state.grip, 1}
                                         : Formulas::Switch{state.node, direction_[i]});
    }
    return all;
  }

  /// Expands on the sides to which the solution then really goes.
  bool settle() {
    for (int attempt = 0; attempt < 6; ++attempt) {
      expand();
      bool changed = false;
      for (Formulas::Switch& which : f_.switches) {
        const int side = leading_sign(f_[which.condition]);
        changed = std::exchange(which.side, side) != side || changed;
      }
      for (std::size_t i = 0; i < model_.states.size(); ++i) {
        const auto& state = model_.states[i];
        if (state.friction < 0) continue;
        Real& x = f_[state.node][0];
        if (abs(x) <= Formulas::kZero) x = 0;
        const int direction = !(x == 0)                           ? (x > 0 ? 1 : -1)
                              : leading_sign(f_[state.grip]) >= 0 ? 0
                              : f_[state.force][0] > 0            ? 1
                                                                  : -1;
        changed = std::exchange(direction_[i], direction) != direction || changed;
      }
      if (!changed) return true;
    }
    return false;
  }

  /// A step over which the last terms, of which most may be zero, are negligible; zero if the series is not finite.
  static Real reach(const Series& series) {
    double h = 0.25;
    for (int k = kOrder - 8; k < kOrder; ++k) {
      const double size = std::abs(series[k].rounded());
      if (!std::isfinite(size + series[0].rounded())) return 0;
      h = std::min(h, 0.07 * std::pow(size + 1e-300, -1.0 / k));
    }
    return h;
  }

  /// Where a guard first crosses zero before `h`; zero if samples cannot tell whether it does.
  Real first_zero(const Formulas::Switch& guard, const Real& h) {
    constexpr int kSamples = 48;
    const Series& series = f_[guard.condition];
    double c[kOrder], values[kSamples + 1];
    for (int k = 0; k < kOrder; ++k) c[k] = series[k].rounded() * guard.side;
    if (leading_sign(series) == 0) return h;
    for (int j = 0; j <= kSamples; ++j) {
      values[j] = 0;
      for (int k = kOrder - 1; k >= 0; --k) values[j] = values[j] * (h.rounded() * j / kSamples) + c[k];
      if (j > 0 && values[j] < 0) return bisect(series, guard.side, h * (j - 1) / kSamples, h * j / kSamples);
      const bool dips =
          j > 1 && (values[j - 1] <= values[j - 2] || j == 2) && (values[j - 1] <= values[j] || j == kSamples);
      if (dips && std::abs(c[0]) > Formulas::kZero &&
          values[j - 1] < 2 * (values[j] - 2 * values[j - 1] + values[j - 2]))
        return 0;
    }
    return h;
  }

  static Real bisect(const Series& series, int side, Real lo, Real hi) {
    for (int i = 0; i < 100; ++i) (sum_at(series, (lo + hi) / 2) * side > 0 ? lo : hi) = (lo + hi) / 2;
    return hi;
  }

  RandomModel& model_;
  Formulas& f_;
  std::vector<int> direction_;  ///< of each state with friction; 0 while it sticks
  int steps_ = 0;
};

}  // namespace

std::vector<std::vector<Real>> trajectory(RandomModel& model, const std::vector<Real>& inputs) {
  Formulas& f = model.formulas;
  auto input = inputs.begin();
  for (const auto* list : {&model.parameters, &model.uncertain}) {
    for (const RandomModel::Range& range : *list) f[range.node][0] = *input++;
  }
  f[model.time] = {0, 1};
  f.compute(0);
  for (const auto& state : model.states) f[state.node][0] = f[state.initial][0];
  Integrator integrator(model);
  std::vector<std::vector<Real>> rows;
  for (const int time : model.times) {
    if (!integrator.advance(Real(time) / 1000)) break;
    f.compute(0);
    rows.emplace_back();
    for (const auto& output : model.outputs) rows.back().push_back(f[output.node][0]);
  }
  return rows;
}

}  // namespace pavior::test
