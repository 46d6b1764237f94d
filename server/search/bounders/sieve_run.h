// What goes into one run of the sieve, and what it says.
#pragma once

#include "server/search/bound/integrator.h"

namespace pavior {

/// About log2(1 + x), from exactly rounded operations.
double rough_log(double x);

/// The sieve's error in time should be about that from the box's width.
double sieve_tolerance(const Box& box, const System& system);

struct SieveRun {
  const Integrations& batch;
  std::size_t index;

  bool rules_out() const { return batch.reports[index].ending == Ending::kMisfit; }
  Box contracted(std::size_t dimension) const;
  /// How far the outputs' ranges stick out of what the measurements allow, on a logarithmic scale. After a blow-up they
  /// are unbounded.
  double looseness(const System& system) const;
};

}  // namespace pavior
