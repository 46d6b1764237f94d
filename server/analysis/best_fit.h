// The best vector, and a lower bound on the objective of every other.
#pragma once

#include "server/search/search.h"

namespace pavior {

/// The outcome has no paving. `scaled` gives the system whose error bounds are multiplied by a decimal.
Outcome find_best_fit(const Problem& problem, const std::function<System(const std::string&)>& scaled, double tolerance,
                      std::optional<Method> method, Engine& engine, const OnProgress& on_progress);

}  // namespace pavior
