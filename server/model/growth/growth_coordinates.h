// Coordinates in which growth over decades is nearly linear in time, and smooth in the parameters.
#pragma once

#include "server/model/sieve/sieve_system.h"

namespace pavior {

struct GrowthModel {
  std::vector<Expr> initial, rates;
  std::vector<Expr> outputs;          ///< the model's, then the logarithm of each group's size
  std::vector<bool> gives_logarithm;  ///< for each of the model's
};

/// In each group of states that multiply together, the first becomes its logarithm and the others their ratios to it,
/// each with a positive constant factor. An output that is proportional to a group becomes its logarithm. There is none
/// for a model that is linear, has no such group, or is large.
std::optional<GrowthModel> in_growth_coordinates(Graph& graph, const ExplicitModel& model, const System& system);

}  // namespace pavior
