// Searches for jobs with noise.
#pragma once

#include "server/search/search.h"

namespace pavior {

/// Throws `InputError` if too few measurements are left for a threshold.
void require_threshold(const Problem& problem);

/// The criterion of a problem, which must outlive it. With noise, its likelihood must fix the threshold.
std::unique_ptr<Criterion> criterion_of(const Problem& problem);

/// The job's own threshold, or the one that follows from the best vector that a local search finds.
double threshold_of(const Problem& problem, std::optional<Method> method, Engine& engine);

/// Finds the best vector, paves the set at its threshold, and draws the profiles. A better vector that turns up on the
/// way begins all that anew.
Outcome solve_with_noise(const Problem& problem, std::optional<Method> method, Engine& engine,
                         const OnProgress& on_progress, const Resumption& resumption);

/// The best vector and the lower bound alone, to within a share of the objective.
Outcome fit_with_noise(const Problem& problem, double tolerance, std::optional<Method> method, Engine& engine,
                       const OnProgress& on_progress);

}  // namespace pavior
