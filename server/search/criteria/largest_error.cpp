#include "server/search/criteria/largest_error.h"

#include <cmath>
#include <numeric>

#include "server/search/contract/linear_program.h"

namespace pavior {
namespace {

/// The share of an error bound that a simulation's own error may take, and the least relative error to ask of one.
constexpr double kShareOfBound = 3e-4, kBestAccuracy = 1e-11;
/// A bound of zero has no unit, so it borrows this share of the measured value. A constraint has not even that.
constexpr double kUnitOfExactBound = 1e-4, kUnitAtZero = 1e-3;

double rounded_up(double nearest) { return std::nextafter(nearest, kInfinity); }

/// A residual over a box of steps, written over the cube [-1, 1]^d. Returns its value at the centre.
double row_over_cube(const Linearisation& here, int i, const Box& steps, std::span<double> row) {
  double centre = here.residuals[i];
  for (std::size_t v = 0; v < steps.size(); ++v) {
    centre += here.row(i)[v] * middle(steps[v]);
    row[v] = here.row(i)[v] * width(steps[v]) / 2;
  }
  return centre;
}

std::vector<double> step_at(std::span<const double> point, const Box& steps) {
  std::vector<double> step;
  for (std::size_t v = 0; v < steps.size(); ++v)
    step.push_back(std::clamp(middle(steps[v]) + point[v] * width(steps[v]) / 2, steps[v].lo, steps[v].hi));
  return step;
}

}  // namespace

LargestError::LargestError(const System& system, std::span<const Bounds> bounds) : system_(system), bounds_(bounds) {
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    const Bounds allowed = system.observations[i].outer;
    const bool has_top = allowed.hi < kInfinity;
    const double edge = has_top ? allowed.hi : allowed.lo;
    const double unit = bounds[i].lo > 0 ? bounds[i].lo : edge == 0 ? kUnitAtZero : std::abs(edge) * kUnitOfExactBound;
    scales_.push_back({width(allowed) < kInfinity ? middle(allowed) : has_top ? edge - unit : edge + unit, unit});
    accuracy_ = std::clamp(kShareOfBound * unit / (std::abs(edge) + kTiny), kBestAccuracy, accuracy_);
  }
}

double LargestError::residual(int observation, double output) const {
  return (output - scales_[observation].centre) / scales_[observation].unit;
}

bool LargestError::counts(int observation, double residual) const {
  const Bounds allowed = system_.observations[observation].outer;
  return residual > 0 ? allowed.hi < kInfinity : allowed.lo > -kInfinity;
}

std::vector<double> LargestError::errors(std::span<const double> residuals) const {
  std::vector<double> all(residuals.size());
  for (int i = 0; i < std::ssize(all); ++i) all[i] = counts(i, residuals[i]) ? std::abs(residuals[i]) : 0;
  return all;
}

double LargestError::largest_kept(std::vector<double> errors) const {
  if (system_.outliers >= std::ssize(errors)) return 0;
  std::ranges::nth_element(errors, errors.begin() + system_.outliers, std::greater{});
  return errors[system_.outliers];
}

double LargestError::value(std::span<const double> residuals) const { return largest_kept(errors(residuals)); }

std::vector<int> LargestError::kept(std::span<const double> residuals) const {
  std::vector<int> all(residuals.size());
  std::iota(all.begin(), all.end(), 0);
  if (system_.outliers == 0) return all;
  const std::vector<double> sizes = errors(residuals);
  std::ranges::stable_sort(all, {}, [&](int i) { return sizes[i]; });
  all.resize(all.size() - std::min<std::size_t>(system_.outliers, all.size()));
  return all;
}

// A further variable u in [-1, 1] stands for the level (1 + u) now / 2.
std::vector<double> LargestError::descend(const Linearisation& here, const Box& steps) const {
  const int d = static_cast<int>(steps.size());
  const double half = value(here.residuals) / 2;
  LinearProgram program(d + 1);
  std::vector<double> row(d + 1);
  for (const int i : kept(here.residuals)) {
    const double centre = row_over_cube(here, i, steps, row);
    row[d] = -half;
    if (counts(i, 1)) program.add_row(row, {-kInfinity, half - centre});
    row[d] = half;
    if (counts(i, -1)) program.add_row(row, {-half - centre, kInfinity});
  }
  return step_at(program.maximise(d, -1).point, steps);
}

std::optional<std::vector<double>> LargestError::push(const Linearisation& here, const Box& steps, BoxEnd end,
                                                      double level) const {
  LinearProgram program(static_cast<int>(steps.size()));
  std::vector<double> row(steps.size());
  for (const int i : kept(here.residuals)) {
    const double centre = row_over_cube(here, i, steps, row);
    program.add_row(row, {counts(i, -1) ? -level - centre : -kInfinity, counts(i, 1) ? level - centre : kInfinity});
  }
  const LinearProgram::Solution& solution = program.maximise(end.axis, end.direction);
  return solution.feasible ? std::optional(step_at(solution.point, steps)) : std::nullopt;
}

// The error is the bound plus the distance beyond the allowed range's nearer end, and `inner` lies within that range.
double LargestError::bound(std::span<const Bounds> outputs) const {
  std::vector<double> all;
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    const Bounds range = outputs[i], inner = system_.observations[i].inner;
    const double beyond = std::max(range.hi - inner.hi, inner.lo - range.lo);
    const double error = rounded_up(1 + rounded_up(rounded_up(beyond) / (beyond > 0 ? bounds_[i].lo : bounds_[i].hi)));
    const bool known = width(range) < kInfinity;
    all.push_back(!known ? kInfinity : beyond > 0 ? error : error < 1 ? std::max(error, 0.0) : 1);
  }
  return largest_kept(std::move(all));
}

}  // namespace pavior
