#include "server/search/search.h"

#include "kernels/arithmetic/float_mode.h"
#include "server/search/hull_search.h"
#include "server/search/volume_search.h"

namespace pavior {

Outcome solve(const Problem& problem, std::optional<Method> method, Engine& engine, const OnProgress& on_progress,
              const Resumption& resumption) {
  const RoundToNearest mode;
  const Goals& goals = problem.goals;
  const int dimension = problem.system.searched;
  // Among several goals, the one that usually comes first steers. The others are still checked.
  const bool by_hull = goals.hull_tolerance && dimension > 0 && (dimension > 3 || (!goals.gap && !goals.epsilon));
  if (by_hull) return HullSearch(problem, method, engine).run(on_progress, resumption);
  return VolumeSearch(problem, method, engine).run(on_progress, resumption);
}

}  // namespace pavior
