#include "server/search/points/local_search.h"

#include <cmath>
#include <numeric>

#include "server/search/points/least_squares.h"
#include "server/search/points/plain_math.h"

namespace pavior {
namespace {

/// Stands for the residual of an output that is undefined, or out of reach.
constexpr double kHopeless = 1e30;
/// The accuracies that ranking starts and descending from them need.
constexpr double kRatingAccuracy = 1e-2, kDescentAccuracy = 3e-4;
/// On a logarithmic side a unit step is a factor of e.
constexpr double kLogarithmicUnit = 0.4343;
/// Of a unit. Where the rates jump, a difference must stand out from the error of locating the jump.
constexpr double kDifference = 0x1p-23, kDifferenceAcrossJumps = 0x1p-12, kAccuracyAcrossJumps = 1e-7;
/// In units: beyond this a linearisation says little.
constexpr double kLongestStep = 2.5;
constexpr int kMostDescentSteps = 60, kMostPushSteps = 120;
/// A descent ends after so many steps in a row that each gain less than this share.
constexpr int kIdleSteps = 3;
constexpr double kIdleGain = 3e-3;
/// A push keeps these shares of the room between its start's value and the threshold in hand, in turn: far from the end
/// that allows long steps on a curved set. Vectors keep a quarter of the last share, which their proof needs.
constexpr double kReserves[] = {0.25, 0.03, 0.004};

double largest_side(std::span<const double> step) {
  double largest = 0;
  for (const double side : step) largest = std::max(largest, std::abs(side));
  return largest;
}

std::vector<double> predicted(const Linearisation& here, std::span<const double> step) {
  std::vector<double> residuals = here.residuals;
  for (std::size_t i = 0; i < residuals.size(); ++i)
    residuals[i] += std::inner_product(step.begin(), step.end(), here.row(i).begin(), 0.0);
  return residuals;
}

}  // namespace

LocalSearch::LocalSearch(const Landscape& landscape, const int* interrupt)
    : landscape_(landscape),
      objective_(landscape.objective),
      prior_(searched_prior(landscape.system)),
      d_(prior_.size()),
      single_(landscape.system, 1, interrupt),
      bundle_(landscape.system, landscape.system.searched + 1, interrupt) {}

std::vector<double> LocalSearch::residuals(const Simulator& simulator, int reached, int copy) const {
  std::vector<double> all(landscape_.system.observations.size());
  for (int i = 0; i < std::ssize(all); ++i) {
    const double residual = i < reached ? objective_.residual(i, simulator.value(i)[copy]) : kNaN;
    all[i] = std::abs(residual) < kHopeless ? residual : objective_.counts(i, 1) ? kHopeless : -kHopeless;
  }
  return all;
}

std::vector<double> LocalSearch::residuals_at(const std::vector<double>& vector, double accuracy) {
  return residuals(single_, single_.run(vector, accuracy), 0);
}

// A plain side's unit is the vector's own size, or near zero the change that moves a residual by about 1.
Linearisation LocalSearch::linearise(Fit& fit, double accuracy) {
  const auto unit = [&](std::size_t v, double near_zero) {
    const double own = landscape_.logarithmic[v] ? kLogarithmicUnit : std::max(std::abs(fit.vector[v]), near_zero);
    return std::min(own, width(prior_[v]));
  };
  for (std::size_t v = fit.units.size(); v < d_; ++v) fit.units.push_back(unit(v, fit.vector[v] == 0 ? kInfinity : 0));
  const bool jumps = landscape_.system.discontinuous;
  std::vector<double> vectors, differences;
  for (std::size_t v = 0; v < d_; ++v) {
    const double x = fit.vector[v];
    const double length =
        std::max(fit.units[v] * (jumps ? kDifferenceAcrossJumps : kDifference), std::abs(x) * 0x1p-40);
    vectors.insert(vectors.end(), d_ + 1, x);
    differences.push_back((vectors[v * (d_ + 2) + 1] += x + length > prior_[v].hi ? -length : length) - x);
  }
  const int reached = bundle_.run(vectors, jumps ? std::min(accuracy, kAccuracyAcrossJumps) : accuracy);
  Linearisation here{d_, residuals(bundle_, reached, 0), {}};
  here.slopes.resize(here.residuals.size() * d_);
  for (std::size_t v = 0; v < d_; ++v) {
    std::vector<double> slopes = residuals(bundle_, reached, static_cast<int>(v) + 1);
    double steepest = kTiny;
    for (std::size_t i = 0; i < slopes.size(); ++i) {
      const bool known = std::max(std::abs(slopes[i]), std::abs(here.residuals[i])) < kHopeless;
      slopes[i] = known ? (slopes[i] - here.residuals[i]) / differences[v] : 0;
      steepest = std::max(steepest, std::abs(slopes[i]) / (1 + std::abs(here.residuals[i])));
    }
    fit.units[v] = unit(v, 1 / steepest);
    for (std::size_t i = 0; i < slopes.size(); ++i) here.slopes[i * d_ + v] = slopes[i] * fit.units[v];
  }
  fit.value = objective_.value(here.residuals);
  algebra_cost_ += 10 * static_cast<double>(here.slopes.size() * (d_ + 2));
  return here;
}

/// Replaces each residual by its inverse hyperbolic sine, and returns their sum of squares.
double LocalSearch::softened(Linearisation& here) const {
  double sum = 0;
  for (int i = 0; i < std::ssize(here.residuals); ++i) {
    double& r = here.residuals[i];
    const bool counts = objective_.counts(i, r);
    const double root = std::sqrt(1 + r * r);
    r = !counts ? 0 : std::abs(r) < 1e-4 ? r : std::copysign(plain::log(std::abs(r) + root), r);
    for (std::size_t v = 0; v < here.dimension; ++v) here.slopes[i * d_ + v] *= counts ? 1 / root : 0;
    sum += r * r;
  }
  return sum;
}

Box LocalSearch::steps_within(const Fit& fit, double radius) const {
  Box steps;
  for (std::size_t v = 0; v < d_; ++v) {
    steps.push_back({std::max((prior_[v].lo - fit.vector[v]) / fit.units[v], -radius),
                     std::min((prior_[v].hi - fit.vector[v]) / fit.units[v], radius)});
  }
  return steps;
}

Fit LocalSearch::moved(Fit fit, std::span<const double> step) const {
  for (std::size_t v = 0; v < d_; ++v) {
    if (std::isfinite(step[v]))
      fit.vector[v] = std::clamp(fit.vector[v] + step[v] * fit.units[v], prior_[v].lo, prior_[v].hi);
  }
  return fit;
}

double LocalSearch::rate(const std::vector<double>& vector) {
  Linearisation here{0, residuals_at(vector, kRatingAccuracy), {}};
  return softened(here);
}

Fit LocalSearch::descend(std::vector<double> start) {
  Fit fit{std::move(start)};
  const double accuracy = std::min(kDescentAccuracy, 100 * objective_.accuracy());
  Linearisation here = linearise(fit, accuracy);
  double sum = softened(here), damping = std::sqrt(sum) / 8;
  for (int step = 0, idle = 0, refusals = 0; step < kMostDescentSteps && idle < kIdleSteps && refusals < 8; ++step) {
    LeastSquares problem(static_cast<int>(d_));
    for (std::size_t i = 0; i < here.residuals.size(); ++i) problem.add_row(here.row(i), -here.residuals[i]);
    const std::vector<double> move = problem.solve_within(steps_within(fit, kLongestStep), damping);
    if (!(largest_side(move) > 1e-9)) break;
    Fit next = moved(fit, move);
    Linearisation there = linearise(next, accuracy);
    const double next_sum = softened(there);
    if (!(next_sum < sum)) {
      damping *= 3;
      ++refusals;
      continue;
    }
    // On a plateau the gains are small but grow as the damping falls.
    idle = next_sum > sum * (1 - kIdleGain) && (largest_side(move) < 0.3 || damping < 1e-4) ? idle + 1 : 0;
    damping /= refusals > 0 ? 1.5 : 3;
    refusals = 0;
    sum = next_sum;
    fit = std::move(next);
    here = std::move(there);
  }
  return fit;
}

Fit LocalSearch::polish(Fit fit, int most_steps) {
  Linearisation here = linearise(fit, objective_.accuracy());
  double radius = 0.25;
  for (int count = 0; count < most_steps && radius > 1e-10; ++count) {
    const std::vector<double> step = objective_.descend(here, steps_within(fit, radius));
    const double promised = fit.value - objective_.value(predicted(here, step));
    if (!(promised > std::abs(fit.value) * objective_.accuracy())) break;
    Fit next = moved(fit, step);
    Linearisation there = linearise(next, objective_.accuracy());
    if (fit.value - next.value < promised / 2) {
      // In a curved valley a short second step undoes most of what the first did wrong.
      Fit corrected = moved(next, objective_.descend(there, steps_within(next, largest_side(step) / 4)));
      Linearisation beyond = linearise(corrected, objective_.accuracy());
      if (corrected.value < next.value) next = std::move(corrected), there = std::move(beyond);
    }
    const double share = (fit.value - next.value) / promised;
    radius = share > 0.6 ? std::min(2 * radius, kLongestStep) : share > 0.2 ? radius : largest_side(step) / 3;
    if (share > 0) fit = std::move(next), here = std::move(there);
  }
  return fit;
}

/// Steps towards the end and then, by ever shorter steps with the same slopes, back into the set.
std::optional<Fit> LocalSearch::push_once(const Fit& from, Linearisation here, BoxEnd end, double radius, double level,
                                          int& passes) {
  const double accepted = objective_.threshold() - (objective_.threshold() - level) / 4;
  Fit fit = from;
  for (passes = 0; passes < 3; ++passes, radius /= 4) {
    const Box steps = steps_within(fit, radius);
    const std::optional<std::vector<double>> step = objective_.push(here, steps, end, level);
    fit = moved(fit, step ? *step : objective_.descend(here, steps));
    here.residuals = residuals_at(fit.vector, objective_.accuracy());
    fit.value = objective_.value(here.residuals);
    if (fit.value <= accepted) return fit;
  }
  return std::nullopt;
}

std::vector<Fit> LocalSearch::push(Fit fit, BoxEnd end) {
  Linearisation here = linearise(fit, objective_.accuracy());
  const double room = objective_.threshold() - fit.value, origin = end.direction * fit.vector[end.axis];
  std::vector<Fit> path;
  double radius = 0.5;
  int count = 0;
  for (const double reserve : kReserves) {
    for (int idle = 0; room > 0 && idle < 2 && count < kMostPushSteps && radius > 1e-9; ++count) {
      const double level = objective_.threshold() - reserve * room, reach = end.direction * fit.vector[end.axis];
      // What is small beside the way so far is left to the next reserve.
      const double worthwhile = (reach - origin) * reserve / 16 / fit.units[end.axis];
      const auto hoped = objective_.push(here, steps_within(fit, radius), end, level);
      if (!hoped || end.direction * (*hoped)[end.axis] <= worthwhile) break;
      int passes = 0;
      const std::optional<Fit> next = push_once(fit, here, end, radius, level, passes);
      const double gain = next ? (end.direction * next->vector[end.axis] - reach) / fit.units[end.axis] : 0;
      const double length = largest_side(*hoped), hope = end.direction * (*hoped)[end.axis];
      radius = gain < hope / 4 ? length / 2.5 : passes < 2 ? std::min(2 * radius, kLongestStep) : radius;
      if (!(gain > 0)) continue;
      idle = gain < worthwhile ? idle + 1 : 0;
      fit = *next;
      here = linearise(fit, objective_.accuracy());
      path.push_back(fit);
    }
  }
  return path;
}

}  // namespace pavior
