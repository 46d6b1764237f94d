#include "server/analysis/conflicts.h"

#include <numeric>

#include "server/search/bound/settings.h"

namespace pavior {
namespace {

/// With only these observations, which rise and may repeat.
System observing(const System& all, std::span<const int> kept) {
  System system = all;
  system.observations.clear();
  system.experiments.clear();
  for (const int i : kept) system.observations.push_back(all.observations[i]);
  for (Stop& stop : system.stops)
    stop.observations_end = static_cast<int>(std::ranges::lower_bound(kept, stop.observations_end) - kept.begin());
  system.stops.erase(std::ranges::find(system.stops, std::ssize(kept), &Stop::observations_end) + 1,
                     system.stops.end());
  return system;
}

std::vector<int> every_observation(const System& system) {
  std::vector<int> all(system.observations.size());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

bool is_proved_empty(const System& system, std::span<const int> kept, Engine& engine, const Effort& effort) {
  return decide_feasibility(observing(system, kept), engine, effort).kind == Feasibility::Kind::kEmpty;
}

}  // namespace

// Drops ever shorter runs of observations while the rest stays empty. Late ones go first: they cost the most.
std::vector<int> find_conflict(const System& system, Engine& engine, const Effort& effort) {
  std::vector<int> kept = every_observation(system);
  for (std::ptrdiff_t run = std::ssize(kept); run > 1;) {
    run = (run + 1) / 2;
    for (std::ptrdiff_t end = std::ssize(kept); end > 0 && !effort.is_over(engine); end -= run) {
      std::vector<int> rest = kept;
      rest.erase(rest.begin() + std::max<std::ptrdiff_t>(end - run, 0), rest.begin() + end);
      if (std::ssize(rest) > system.outliers && is_proved_empty(system, rest, engine, effort)) kept = std::move(rest);
    }
  }
  return kept;
}

// An observation that counts outliers + 1 times must be met. If nothing fits then, everything that fits breaks it.
std::vector<int> find_always_broken(const System& system, const Box& sample, Engine& engine, const Effort& effort) {
  System lenient = system;
  lenient.outliers = static_cast<int>(system.observations.size());
  std::vector<double> centre;
  for (const Bounds side : sample) centre.insert(centre.end(), 2, middle(side));
  centre.push_back(1e-8);
  const Integrations result = engine.integrate(PackedPlan(lenient, first_settings(system, Method::kTaylor)), centre);
  std::vector<Verdict> verdicts(result.reports[0].observed);
  judge(result.models(0), static_cast<int>(result.model_size) - 1, system.observations, verdicts);
  verdicts.resize(system.observations.size(), Verdict::kUnknown);

  std::vector<int> broken;
  for (int i = 0; i < std::ssize(verdicts) && !effort.is_over(engine); ++i) {
    if (verdicts[i] == Verdict::kMet) continue;
    std::vector<int> weighted = every_observation(system);
    weighted.insert(weighted.begin() + i, system.outliers, i);
    if (is_proved_empty(system, weighted, engine, effort)) broken.push_back(i);
  }
  return broken;
}

}  // namespace pavior
