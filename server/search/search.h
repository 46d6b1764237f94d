// Set inversion: from a problem to a paving.
#pragma once

#include "server/engine/engine.h"
#include "server/model/request/problem.h"
#include "server/search/cell.h"

namespace pavior {

enum class Status : std::uint8_t { kConverged, kEmpty, kStalled, kBoxLimit, kInterrupted };

struct Progress {
  double gap = 1;
  double outer_share = 1;  ///< of the prior's volume
  std::int64_t boxes = 1, integrations = 0;
  std::function<std::string()> checkpoint = {};  ///< the search's state, while the callback runs
};

struct Outcome {
  Status status = Status::kConverged;
  std::string reason = {};
  std::vector<std::uint8_t> tree = {};  ///< over the searched parameters
  double failed_share = 0;              ///< of the outer volume
  std::string failure = {};
  std::string checkpoint = {};  ///< from which to refine it, if that was asked for and the goal is met
};

struct Resumption {
  /// A checkpoint of the same problem and method, perhaps with other goals. The search starts over if it cannot use it.
  std::string_view from;
  bool keep_last = false;
};

using OnProgress = std::function<void(const Progress&)>;

/// The paving depends on the problem and the method alone, unless the engine is interrupted.
Outcome solve(const Problem& problem, std::optional<Method> method, Engine& engine, const OnProgress& on_progress,
              const Resumption& resumption = {});

inline Box searched_prior(const Problem& problem) {
  return {problem.system.inputs.begin(), problem.system.inputs.begin() + problem.system.searched};
}

/// Why an integration ended, for a person.
std::string_view describe(Ending ending);

}  // namespace pavior
