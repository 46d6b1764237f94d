#include "server/search/noise/noise_objective.h"

#include <cmath>

#include "server/search/points/plain_math.h"
#include "server/search/points/simulator.h"

namespace pavior {
namespace {

/// Until a fit tells, noise of an unknown deviation is taken to be this share of the values' own spread.
constexpr double kPresumedNoise = 0.2;
/// A simulation's error as a share of the noise, and the range of relative errors to ask for.
constexpr double kShareOfNoise = 1e-5;
constexpr Bounds kAccuracies{1e-11, 1e-6};
/// Above every objective, and far from overflow.
constexpr double kBroken = 1e220;
/// A step aims to meet a condition with this share of its variation to spare.
constexpr double kStepGuard = 0x1p-8;
/// The share of a two-sided condition's range that is left to the proof.
constexpr double kProofGuard = 1e-5;

/// For each group, the root mean square of the weighted values about their mean.
std::vector<double> spreads_of(const Deviance& deviance) {
  std::vector<double> means(deviance.groups()), weights(means), spreads(means);
  for (const NoisyMeasurement& m : deviance.likelihood().measurements) {
    weights[m.group] += m.weight.lo * m.weight.lo;
    means[m.group] += (m.value.lo - means[m.group]) * (m.weight.lo * m.weight.lo / weights[m.group]);
  }
  for (const NoisyMeasurement& m : deviance.likelihood().measurements) {
    const double distance = (m.value.lo - means[m.group]) * m.weight.lo;
    spreads[m.group] += distance * distance / deviance.count(m.group);
  }
  for (double& spread : spreads) spread = std::sqrt(spread);
  return spreads;
}

}  // namespace

NoiseObjective::NoiseObjective(const System& system, const Likelihood& likelihood)
    : system_(system),
      deviance_(likelihood),
      typical_(spreads_of(deviance_)),
      accuracy_(system.rhs.states == 0 ? kAccuracies.lo : kAccuracies.hi),
      has_conditions_(system.observations.size() > likelihood.measurements.size()) {
  for (double& typical : typical_) typical = typical > kTiny && typical < 1e100 ? typical * kPresumedNoise : 1;
  typical_[0] = 1;
  for (int i = 0; i < std::ssize(system.observations); ++i) {
    const Bounds allowed = system.observations[i].outer;
    if (const NoisyMeasurement* m = deviance_.measurement(i)) {
      scales_.push_back({m->value.lo, typical_[m->group] / m->weight.lo});
    } else if (width(allowed) < kInfinity) {
      scales_.push_back({middle(allowed), width(allowed) / 2 + kTiny, {kProofGuard - 1, 1 - kProofGuard}});
    } else {
      const double edge = allowed.hi < kInfinity ? allowed.hi : allowed.lo > -kInfinity ? allowed.lo : 0;
      scales_.push_back({edge, edge == 0 ? 1 : std::abs(edge), {allowed.lo - edge, allowed.hi - edge}});
    }
  }
}

double NoiseObjective::residual(int observation, double output) const {
  return (output - scales_[observation].centre) / scales_[observation].unit;
}

bool NoiseObjective::counts(int observation, double residual) const {
  const Bounds allowed = scales_[observation].allowed;
  return residual > 0 ? allowed.hi < kInfinity : allowed.lo > -kInfinity;
}

std::vector<double> NoiseObjective::sums(std::span<const double> residuals) const {
  std::vector<double> all(deviance_.groups());
  for (const NoisyMeasurement& m : deviance_.likelihood().measurements) {
    const double weighted = residuals[m.observation] * typical_[m.group];
    all[m.group] += weighted * weighted;
  }
  return all;
}

double NoiseObjective::objective(std::span<const double> sums) const {
  double total = sums[0];
  for (int k = 1; k < deviance_.groups(); ++k) {
    const int n = deviance_.count(k);
    total += deviance_.is_plain() ? sums[k] : n * plain::log(sums[k] / n + kTiny * kTiny);
  }
  return total;
}

double NoiseObjective::value(std::span<const double> residuals) const {
  double excess = 0;
  for (int i = 0; has_conditions_ && i < std::ssize(residuals); ++i) {
    const Bounds allowed = scales_[i].allowed;
    if (deviance_.measurement(i) == nullptr)
      excess += std::max({allowed.lo - residuals[i], residuals[i] - allowed.hi, 0.0});
  }
  return excess > 0 ? kBroken * std::min(excess, 1e80) : objective(sums(residuals));
}

LeastSquaresProgram NoiseObjective::program(const Linearisation& here, const Box& steps, double& squares) const {
  const std::vector<double> now = sums(here.residuals);
  LeastSquaresProgram program(steps);
  std::vector<double> row(steps.size() + 1);
  squares = 0;
  for (int i = 0; i < std::ssize(here.residuals); ++i) {
    row[0] = here.residuals[i];
    std::ranges::copy(here.row(i), row.begin() + 1);
    if (const NoisyMeasurement* m = deviance_.measurement(i)) {
      const int k = m->group;
      const double slope = deviance_.is_plain() || k == 0 ? 1 : deviance_.count(k) / (now[k] + kTiny);
      program.add_square(row, slope * typical_[k] * typical_[k]);
      squares += slope * typical_[k] * typical_[k] * row[0] * row[0];
      continue;
    }
    double guard = 0;
    for (std::size_t v = 0; v < steps.size(); ++v) guard += kStepGuard * std::abs(row[v + 1]) * magnitude(steps[v]);
    guard = std::min(guard, width(scales_[i].allowed) / 4);
    program.add_condition(row, {scales_[i].allowed.lo + guard, scales_[i].allowed.hi - guard});
  }
  return program;
}

// The guard of a condition shrinks with the box of steps, so a second pass takes no larger a box than it needs.
std::vector<double> NoiseObjective::descend(const Linearisation& here, const Box& steps) const {
  double squares = 0, length = 0;
  std::vector<double> step = [&] {
    LeastSquaresProgram first = program(here, steps, squares);
    return first.minimise(squares).point;
  }();
  if (!has_conditions_) return step;
  for (const double side : step) length = std::max(length, 4 * std::abs(side));
  Box near = steps;
  for (Bounds& side : near) side = {std::max(side.lo, -length), std::min(side.hi, length)};
  LeastSquaresProgram second = program(here, near, squares);
  return second.minimise(squares).point;
}

std::optional<std::vector<double>> NoiseObjective::push(const Linearisation& here, const Box& steps, BoxEnd end,
                                                        double level) const {
  double squares = 0;
  LeastSquaresProgram linear = program(here, steps, squares);
  const double allowed = squares + (level - objective(sums(here.residuals)));
  if (!(linear.minimise(squares).value <= allowed)) return std::nullopt;
  std::vector<double> g(steps.size());
  g[end.axis] = end.direction;
  return linear.push(g, allowed).point;
}

double NoiseObjective::bound(std::span<const Bounds> outputs) const {
  for (int i = 0; i < std::ssize(outputs); ++i) {
    const Bounds inner = system_.observations[i].inner;
    const bool met = width(outputs[i]) < kInfinity && inner.lo <= outputs[i].lo && outputs[i].hi <= inner.hi;
    if (!met && deviance_.measurement(i) == nullptr) return kInfinity;
  }
  return deviance_.of(deviance_.sums(outputs)).hi;
}

std::vector<double> NoiseObjective::calibrate(std::span<const double> vector) {
  Simulator simulator(system_, 1);
  std::vector<double> residuals(system_.observations.size(), kNaN), signals(deviance_.groups());
  const int reached = simulator.run(vector, accuracy_, 100000);
  for (int i = 0; i < reached; ++i) residuals[i] = residual(i, simulator.value(i)[0]);
  for (const NoisyMeasurement& m : deviance_.likelihood().measurements)
    signals[m.group] += m.value.lo * m.weight.lo * m.value.lo * m.weight.lo;
  std::vector<double> all = sums(residuals);
  for (int k = 0; k < deviance_.groups(); ++k) {
    const double wanted = kShareOfNoise * std::sqrt(all[k] / signals[k]);
    if (wanted < accuracy_) accuracy_ = std::ldexp(1.0, std::ilogb(std::max(wanted, kAccuracies.lo)));
  }
  return all;
}

}  // namespace pavior
