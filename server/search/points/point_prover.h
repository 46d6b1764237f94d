// Proves how well single vectors fit, each by one validated integration of a tiny box around it.
#pragma once

#include "server/search/bound/schedule.h"
#include "server/search/criteria/error_bounds.h"
#include "server/search/points/local_search.h"

namespace pavior {

struct ProvedFit {
  std::vector<double> vector;
  Box box;       ///< holds the vector, and has a volume
  double bound;  ///< on the objective, in all of that box
};

class PointProver {
 public:
  PointProver(const Landscape& landscape, std::optional<Method> method, Engine& engine);

  /// A bound is infinite where the proof fails.
  std::vector<ProvedFit> prove(std::span<const Fit> fits);

  double cost() const { return schedule_.cost(); }
  void transfer(Archive& archive) { schedule_.transfer(archive); }

 private:
  const Objective& objective_;
  System free_;  ///< no observation of it is ever met or broken, so all keep their models
  ErrorBounds criterion_;
  Ledger ledger_;
  BounderSchedule schedule_;
};

}  // namespace pavior
