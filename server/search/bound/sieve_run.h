// What goes into one run of the sieve, and what it says.
#pragma once

#include "server/search/bound/integrator.h"

namespace pavior {

constexpr Settings kBriefSieve{.method = Method::kSieve, .brief = true};

/// It compiles the sieve if that has not been done.
inline bool has_sieve(const System& system) { return !system.sieve->outputs.results.empty(); }

/// About log2(1 + x), the same on every machine.
double rough_log(double x);

/// The sieve's error in time should be about that from the box's width.
double sieve_tolerance(const Box& box, const System& system);

struct SieveRun {
  const Integrations& batch;
  std::size_t index;

  bool rules_out() const { return batch.reports[index].ending == Ending::kMisfit; }
  Box contracted(std::size_t dimension) const;
  double looseness() const { return batch.tail(index, 1)[0]; }
};

}  // namespace pavior
