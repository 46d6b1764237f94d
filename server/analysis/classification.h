// Verdicts on boxes of a caller's choosing.
#pragma once

#include "server/engine/engine.h"
#include "server/model/request/problem.h"
#include "server/search/cell.h"

namespace pavior {

class Criterion;

/// What is proved of the parts of a box.
struct Classification {
  bool some_fit = false, some_misfit = false, some_undecided = false;
};

/// Bisects each box, of the searched parameters, until its parts are decided or it has had `budget` integrations.
std::vector<Classification> classify(const System& system, std::span<const Box> boxes, std::optional<Method> method,
                                     int budget, Engine& engine);
std::vector<Classification> classify(const Criterion& criterion, std::span<const Box> boxes,
                                     std::optional<Method> method, int budget, Engine& engine);

}  // namespace pavior
