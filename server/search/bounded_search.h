// The usual search of a problem with error bounds, with the parts that it refers to.
#pragma once

#include "server/search/criteria/largest_error.h"
#include "server/search/points/fitter.h"
#include "server/search/search.h"

namespace pavior {

struct BoundedSearch {
  /// The problem and the goals must outlive it.
  BoundedSearch(const Problem& problem, const Goals& goals, std::optional<Method> method, Engine& engine)
      : criterion(problem.system),
        objective(problem.system, problem.error_bounds),
        search(criterion, goals, method, engine) {
    search.add_fitter(std::make_shared<Fitter>(landscape_of(problem, objective), method, engine));
  }

  const ErrorBounds criterion;
  const LargestError objective;
  Search search;
};

}  // namespace pavior
