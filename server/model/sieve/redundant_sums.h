// Finds weighted sums of states in whose rates terms cancel, such as a total mass.
#pragma once

#include "server/model/sieve/sum_of_products.h"

namespace pavior {

struct RedundantSum {
  std::map<int, Rational> weights;  ///< by state
  SumOfProducts rate;

  bool is_positive() const;
};

/// The most telling ones first, and about as many as there are states.
std::vector<RedundantSum> redundant_sums(std::span<const SumOfProducts> rates);

}  // namespace pavior
