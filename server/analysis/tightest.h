// How far the error bounds, or the count of outliers, must give before anything fits.
#pragma once

#include "server/analysis/feasibility.h"

namespace pavior {

struct FactorBracket {
  std::string empty_at, fits_at;  ///< decimals; empty where none was found
  Box witness;
  bool tolerance_met = false;
};

/// `scaled` gives the problem whose error bounds are multiplied by a decimal.
FactorBracket bracket_factor(const std::function<Problem(const std::string&)>& scaled, double tolerance,
                             Engine& engine);

struct OutlierBracket {
  int needed = 0;
  int enough = -1;  ///< -1 if none was found
};

OutlierBracket bracket_outliers(Problem problem, Engine& engine);

}  // namespace pavior
