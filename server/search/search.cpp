#include "server/search/search.h"

#include <fmt/core.h>

#include "common/tree_format.h"
#include "kernels/arithmetic/float_mode.h"
#include "kernels/version.h"
#include "server/search/block_search.h"
#include "server/search/bounded_search.h"
#include "server/search/goals/hull_goal.h"
#include "server/search/goals/volume_goal.h"
#include "server/search/noise/noise_search.h"
#include "server/search/survey/derived_goal.h"

namespace pavior {

Search::Search(const Criterion& criterion, const Goals& goals, std::optional<Method> method, Engine& engine)
    : goals_(goals), parts_(criterion, method, engine) {
  if (goals.is_of_hull(criterion.system().searched)) {
    parts_.contractors.push_back(std::make_unique<EndContractor>());
    parts_.finders.push_back(std::make_unique<EndFinder>());
    goal_ = std::make_unique<HullGoal>(goals, parts_);
  } else {
    goal_ = std::make_unique<VolumeGoal>(goals, parts_);
  }
}

void Search::add_fitter(std::shared_ptr<Fitter> fitter) {
  fitter_ = std::move(fitter);
  parts_.finders.push_back(fitter_);
}

Outcome Search::run(const std::function<bool(const Progress&)>& go_on, const Resumption& resumption) {
  const RoundToNearest mode;
  resume(resumption.from);
  const Conclusion end = branch_and_bound(*goal_, parts_, [&] {
    const PavingGoal::Totals now = goal_->totals();
    return go_on({now.gap(), now.inner + now.boundary, now.boxes, parts_.engine.integrations(),
                  [this] { return checkpoint(); }, [this] { return goal_->standing(); },
                  [this] { return goal_->snapshot(); }});
  });
  Outcome outcome{end.status, end.reason, goal_->encode()};
  outcome.standing = goal_->standing();
  if (outcome.tree == std::vector{tree::kOutside}) {
    if (goal_->has_fit())
      throw std::logic_error("a vector was both proved to fit and ruled out; please report this job");
    outcome.status = Status::kEmpty;
    outcome.reason.clear();
  } else if (const auto [volume, cause] = goal_->failed_volume(); volume > 0) {
    const PavingGoal::Totals now = goal_->totals();
    outcome.failed_share = std::min(volume / (now.inner + now.boundary), 1.0);
    outcome.failure = describe(cause);
  }
  if (resumption.keep_last && outcome.status == Status::kConverged && !goals_.epsilon)
    outcome.checkpoint = checkpoint();
  if (fitter_) {
    fitter_->finish(outcome.standing.fitted, parts_.schedule.cost(), parts_.ledger.account(fitter_->name()));
    const double least =
        outcome.status == Status::kEmpty ? fitter_->objective().threshold() : fitter_->objective().least();
    if (const auto& best = fitter_->best()) outcome.best = {best->vector, {least, best->bound}};
    outcome.fits = fitter_->fits();
  }
  outcome.statistics = parts_.ledger.read();
  return outcome;
}

std::string Search::signature() const {
  return fmt::format("pavior {}.{} {};", kNumericalVersion, kCheckpointVersion, goal_->signature());
}

void Search::transfer(Archive& archive) {
  std::int64_t integrations = parts_.engine.integrations();
  archive(integrations);
  parts_.engine.set_integrations(integrations);
  parts_.schedule.transfer(archive);
  for (const auto& finder : parts_.finders) finder->transfer(archive);
  goal_->transfer(archive);
}

void Search::resume(std::string_view checkpoint) {
  if (!checkpoint.starts_with(signature())) return;
  Archive archive(checkpoint.substr(signature().size()));
  transfer(archive);
}

std::string Search::checkpoint() {
  Archive archive;
  transfer(archive);
  return archive.take().insert(0, signature());
}

Outcome solve(const Problem& problem, std::optional<Method> method, Engine& engine, const OnProgress& on_progress,
              const Resumption& resumption) {
  const RoundToNearest mode;
  if (!problem.likelihood.measurements.empty())
    return solve_with_noise(problem, method, engine, on_progress, resumption);
  if (!problem.blocks.empty()) return solve_in_blocks(problem, method, engine, on_progress, resumption);
  const auto go_on = [&](const Progress& progress) {
    on_progress(progress);
    return true;
  };
  BoundedSearch whole(problem, problem.goals, method, engine);
  Outcome outcome = whole.search.run(go_on, resumption);
  bound_derived(problem, whole.criterion, method, engine, whole.search.parts().schedule.cost(), outcome);
  return outcome;
}

}  // namespace pavior
