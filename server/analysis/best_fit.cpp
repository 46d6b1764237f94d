#include "server/analysis/best_fit.h"

#include <fmt/core.h>

#include <cmath>

#include "kernels/arithmetic/float_mode.h"
#include "server/analysis/feasibility.h"
#include "server/search/criteria/error_bounds.h"
#include "server/search/criteria/largest_error.h"
#include "server/search/noise/noise_search.h"
#include "server/search/points/fitter.h"

namespace pavior {
namespace {

constexpr int kExplorationsOfBounds = 3, kStepsOfBounds = 200;
/// The shares of the incumbent that are ruled out first, so that a run that is stopped has some lower bound.
constexpr double kStages[] = {0.5, 0.9, 1};
/// Below this share of an error bound, a fit counts as exact.
constexpr double kExactFit = 1e-6;

/// With the bounds scaled to just below the incumbent, the set is either empty or holds a better vector.
Outcome fit_within_bounds(const Problem& problem, const std::function<System(const std::string&)>& scaled,
                          double tolerance, std::optional<Method> method, Engine& engine,
                          const OnProgress& on_progress) {
  const LargestError objective(problem.system, problem.error_bounds);
  Fitter fitter(landscape_of(problem, objective), method, engine);
  for (int count = 0; count < kExplorationsOfBounds; ++count) fitter.explore();
  if (fitter.best()) fitter.improve(std::vector(fitter.best()->vector), kStepsOfBounds);
  const auto upper = [&] { return fitter.best() ? fitter.best()->bound : kInfinity; };
  const double share = 1 - tolerance * (1 - 0x1p-10);
  Goals goals = problem.goals;
  goals.gap = goals.epsilon = std::nullopt;
  (problem.system.searched == 0 ? goals.gap : goals.hull_tolerance) = 1;  // the first vector that fits meets it

  Outcome outcome;
  double lower = 0;
  while (outcome.status == Status::kConverged && lower < upper() * share * (1 - 0x1p-40)) {
    const double before = upper();
    if (before < kExactFit) {
      outcome = {Status::kStalled,
                 "the best vector fits all but exactly, so no share of its objective can be ruled out"};
      break;
    }
    const double stage =
        *std::ranges::find_if(kStages, [&](double s) { return s == 1 || lower < 0.99 * s * share * before; });
    const double factor = before < kInfinity ? before * share * stage : std::max(1.0, 16 * lower);
    const System system = scaled(fmt::format("{}", factor));
    const ErrorBounds criterion(system);
    outcome = Search(criterion, goals, method, engine).run([&](const Progress& progress) {
      on_progress(progress);
      return true;
    });
    if (outcome.status == Status::kEmpty) {
      lower = std::nextafter(factor, 0);
      if (factor < 1 / kExactFit || before < kInfinity) outcome.status = Status::kConverged;
    } else if (const std::optional<Box> witness = box_of(outcome.tree, system, false)) {
      fitter.improve(middle_of(*witness), kStepsOfBounds);
      if (!(upper() < before)) outcome = {Status::kStalled, "a better vector exists, but its objective is not proved"};
    }
  }
  Outcome result{outcome.status, outcome.reason};
  if (result.status == Status::kEmpty)
    result = {Status::kStalled, "no vector comes near the data and meets the constraints"};
  if (fitter.best()) result.best = {fitter.best()->vector, {lower, upper()}};
  return result;
}

}  // namespace

Outcome find_best_fit(const Problem& problem, const std::function<System(const std::string&)>& scaled, double tolerance,
                      std::optional<Method> method, Engine& engine, const OnProgress& on_progress) {
  const RoundToNearest mode;
  return problem.likelihood.measurements.empty()
             ? fit_within_bounds(problem, scaled, tolerance, method, engine, on_progress)
             : fit_with_noise(problem, tolerance, method, engine, on_progress);
}

}  // namespace pavior
