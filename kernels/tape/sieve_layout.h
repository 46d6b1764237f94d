// Lays a tape out for the sieve.
#pragma once

#include "kernels/tape/plan.h"

namespace pavior {

/// The vectors of a `SieveProgram`.
struct SieveLayout {
  std::vector<SieveNode> nodes;
  std::vector<SieveTerm> terms;
  std::vector<int> results;
  int states = 0, first_varying = 0;
  double operations = 0;  ///< of the varying nodes, roughly
};

SieveLayout lay_out_for_sieve(const Tape& tape);

}  // namespace pavior
