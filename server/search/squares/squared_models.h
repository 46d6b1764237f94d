// The sum of squares over a box as one polynomial.
#pragma once

#include "server/search/squares/quadratic_relaxation.h"

namespace pavior {

/// A cell, and a system of observations alone. A sub-box meets or breaks them all, without outliers, only if it fits or
/// does not.
struct SquaredModels {
  System system;
  Cell cell;
};

/// `tables` are for twice the degree of the cell's.
SquaredModels squared_models(const Cell& cell, const QuadraticRelaxation& relaxation, const FitLevel& level,
                             const OwnedShiftTables& tables);

}  // namespace pavior
