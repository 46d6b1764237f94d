// The one loop of every search. It knows none of its parts by name.
#pragma once

#include "server/search/bound/schedule.h"
#include "server/search/branch/brancher.h"
#include "server/search/contract/contractor.h"
#include "server/search/goals/goal.h"

namespace pavior {

struct SearchParts {
  /// With the usual bounders, and no contractor or point finder. The criterion must outlive it.
  SearchParts(const Criterion& what_fits, std::optional<Method> method, Engine& on)
      : criterion(what_fits),
        engine(on),
        schedule(what_fits, method, on, ledger),
        brancher(searched_prior(what_fits.system()), what_fits.system().logarithmic) {}

  const Criterion& criterion;
  Engine& engine;
  Ledger ledger;
  BounderSchedule schedule;
  std::vector<std::unique_ptr<Contractor>> contractors;
  std::vector<std::shared_ptr<PointFinder>> finders;
  Brancher brancher;
};

/// Runs rounds until the goal ends them, the engine is interrupted, or `go_on` is false after one.
Conclusion branch_and_bound(
    Goal& goal, SearchParts& parts, const std::function<bool()>& go_on = [] { return true; });

}  // namespace pavior
