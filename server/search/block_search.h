// Searches independent blocks of parameters apart. The set is the product of theirs.
#pragma once

#include "server/search/search.h"

namespace pavior {

/// For a problem that has blocks, and the goal of a hull.
Outcome solve_in_blocks(const Problem& problem, std::optional<Method> method, Engine& engine,
                        const OnProgress& on_progress, const Resumption& resumption);

}  // namespace pavior
