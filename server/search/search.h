// Set inversion: from a problem to a paving.
#pragma once

#include "server/model/problem.h"
#include "server/search/cell.h"
#include "server/search/engine.h"

namespace pavior {

enum class Status : std::uint8_t { kConverged, kEmpty, kStalled, kBoxLimit, kInterrupted };

struct Progress {
  double gap = 1;
  double outer_share = 1;  ///< of the prior's volume
  std::int64_t boxes = 1, integrations = 0;
};

struct Outcome {
  Status status = Status::kConverged;
  std::string reason = {};
  std::vector<std::uint8_t> tree = {};  ///< over the searched parameters
  double failed_share = 0;              ///< of the outer volume
  std::string failure = {};
};

using OnProgress = std::function<void(const Progress&)>;

/// The paving depends on the problem and the method alone, unless the engine is interrupted.
Outcome solve(const Problem& problem, std::optional<Method> method, Engine& engine, const OnProgress& on_progress);

/// Why an integration ended, for a person.
std::string_view describe(Ending ending);

}  // namespace pavior
