#include "server/search/noise/noise_search.h"

#include <fmt/core.h>

#include <utility>

#include "common/input_error.h"
#include "kernels/arithmetic/float_mode.h"
#include "kernels/version.h"
#include "server/search/archive.h"
#include "server/search/criteria/error_bounds.h"
#include "server/search/noise/best_vector.h"
#include "server/search/survey/derived_goal.h"
#include "server/search/survey/profile_goal.h"

namespace pavior {
namespace {

/// A vector that is better by this share of the threshold's height moves each range by half that share.
constexpr double kWorthRestarting = 1e-3;

/// What settles the set. It begins each checkpoint, since a paving holds for one threshold alone.
struct Footing {
  std::optional<RatedBox> best;
  std::vector<double> floors;

  static std::string signature() { return fmt::format("pavior {} noise 1;", kNumericalVersion); }

  void transfer(Archive& archive) {
    bool has_best = best.has_value();
    archive(has_best, floors);
    if (has_best && !best) best.emplace();
    if (best) archive(best->box, best->objective);
  }

  std::string encoded() {
    Archive archive;
    transfer(archive);
    return signature() + archive.take();
  }
};

class NoiseSearch {
 public:
  NoiseSearch(const Problem& problem, std::optional<Method> method, Engine& engine, const OnProgress& on_progress)
      : problem_(problem),
        method_(method),
        engine_(engine),
        on_progress_(on_progress),
        incumbent_(problem, problem.likelihood, method, engine) {}

  Outcome run(Resumption resumption) {
    if (resumption.from.starts_with(Footing::signature())) {
      Archive archive(resumption.from.substr(Footing::signature().size()));
      footing_.transfer(archive);
      resumption.from.remove_prefix(footing_.encoded().size());
      if (footing_.best) incumbent_.offer(*footing_.best);
    } else {
      resumption.from = {};
      incumbent_.explore();
      footing_ = {incumbent_.best(), incumbent_.find_floors()};
    }
    for (;; resumption.from = {}) {
      Outcome outcome = search(resumption);
      if (!better_ || engine_.interrupted()) return outcome;
      incumbent_.offer(*std::exchange(better_, std::nullopt));
      footing_.best = incumbent_.best();
    }
  }

 private:
  FitLevel level() const {
    const double least = footing_.best ? footing_.best->objective : kInfinity;
    const double threshold = incumbent_.objective().deviance().threshold(least);
    // A fixed threshold may lie below the best vector.
    const double height = std::abs(threshold - least);
    return {threshold, height > 0 && height < kInfinity ? height : 1, footing_.floors};
  }

  void note(std::optional<RatedBox> found) {
    if (found && found->objective < wanted_) keep_better(better_, std::move(found));
  }

  void note(const Fitter& fitter) {
    const std::optional<ProvedFit>& found = fitter.best();
    if (found) note(RatedBox{found->box, found->bound});
  }

  /// It ends early if it meets a better vector.
  Outcome search(const Resumption& resumption) {
    SumOfSquares criterion(problem_.system, problem_.likelihood, level());
    const bool fixed = problem_.likelihood.threshold.has_value();
    wanted_ = fixed            ? -kInfinity
              : !footing_.best ? kInfinity
                               : footing_.best->objective - kWorthRestarting * criterion.level().height;
    criterion.look_below(wanted_);
    NoiseObjective objective = incumbent_.objective();
    objective.set_threshold(criterion.level().threshold < kInfinity ? criterion.level().threshold : -kInfinity);
    const auto fitter = std::make_shared<Fitter>(landscape_of(problem_, objective), method_, engine_);
    if (footing_.best && resumption.from.empty()) fitter->improve(middle_of(footing_.best->box), 0);
    Search paving(criterion, problem_.goals, method_, engine_);
    paving.add_fitter(fitter);
    const std::string prefix = footing_.encoded();
    Outcome outcome = paving.run(
        [&](Progress progress) {
          note(criterion.find());
          note(*fitter);
          if (better_) return false;
          progress.checkpoint = [&, own = progress.checkpoint] { return prefix + own(); };
          on_progress_(progress);
          return true;
        },
        resumption);
    note(criterion.find());
    note(*fitter);
    if (better_ && !engine_.interrupted()) return outcome;
    if (!outcome.checkpoint.empty()) outcome.checkpoint.insert(0, prefix);
    describe(criterion, outcome);
    const double cost = paving.parts().schedule.cost();
    if (outcome.status == Status::kConverged && problem_.system.searched > 0) draw_profiles(criterion, cost, outcome);
    if (!better_ || engine_.interrupted()) bound_derived(problem_, criterion, method_, engine_, cost, outcome);
    return outcome;
  }

  void describe(const SumOfSquares& criterion, Outcome& outcome) {
    const double lower =
        outcome.status == Status::kEmpty ? criterion.level().threshold : incumbent_.objective().least();
    if (footing_.best &&
        !(problem_.likelihood.threshold && outcome.best && outcome.best->objective.hi < footing_.best->objective))
      outcome.best = {middle_of(footing_.best->box), {lower, footing_.best->objective}};
    if (!footing_.best && !problem_.likelihood.threshold) outcome.best.reset();
    outcome.inference.threshold = criterion.level().threshold;
    outcome.inference.deviations = incumbent_.deviations();
  }

  void draw_profiles(SumOfSquares& criterion, double cost, Outcome& outcome) {
    SearchParts parts(criterion, method_, engine_);
    ProfileGoal goal(outcome.tree, parts, criterion, cost);
    branch_and_bound(goal, parts);
    if (engine_.interrupted()) {
      outcome.reason = "the drawing of the profiles was cut short";
      return;
    }
    goal.report(problem_.goals.max_boxes, outcome);
    for (const auto& [box, objective] : goal.minima()) note(RatedBox{box, objective});
  }

  const Problem& problem_;
  std::optional<Method> method_;
  Engine& engine_;
  const OnProgress& on_progress_;
  BestVector incumbent_;
  Footing footing_;
  double wanted_ = -kInfinity;
  std::optional<RatedBox> better_;
};

}  // namespace

void require_threshold(const Problem& problem) {
  if (problem.likelihood.margin < kInfinity) return;
  throw InputError({}, fmt::format("{} measurements cannot determine {} parameters and the deviation {} too; measure "
                                   "more, fix a parameter, or give sd as a number",
                                   problem.likelihood.measurements.size(), problem.system.searched,
                                   in_quotes(problem.likelihood.names[0])));
}

std::unique_ptr<Criterion> criterion_of(const Problem& problem) {
  const Likelihood& likelihood = problem.likelihood;
  if (likelihood.measurements.empty()) return std::make_unique<ErrorBounds>(problem.system);
  // Without a best vector to tell, a unit of the objective is about one measurement's share of it.
  const double threshold = likelihood.threshold.value_or(kInfinity);
  const bool scaled = likelihood.form == Likelihood::Form::kOneName;
  const double height = scaled ? threshold / static_cast<double>(likelihood.measurements.size()) : 1;
  return std::make_unique<SumOfSquares>(problem.system, likelihood, FitLevel{threshold, height, {}});
}

double threshold_of(const Problem& problem, std::optional<Method> method, Engine& engine) {
  const RoundToNearest mode;
  BestVector incumbent(problem, problem.likelihood, method, engine);
  if (!problem.likelihood.threshold) incumbent.explore();
  return incumbent.objective().deviance().threshold(incumbent.least());
}

Outcome solve_with_noise(const Problem& problem, std::optional<Method> method, Engine& engine,
                         const OnProgress& on_progress, const Resumption& resumption) {
  const RoundToNearest mode;
  return NoiseSearch(problem, method, engine, on_progress).run(resumption);
}

Outcome fit_with_noise(const Problem& problem, double tolerance, std::optional<Method> method, Engine& engine,
                       const OnProgress& on_progress) {
  const RoundToNearest mode;
  BestVector incumbent(problem, problem.likelihood, method, engine);
  incumbent.explore();
  Outcome outcome = incumbent.prove(tolerance, incumbent.find_floors(), [&](const Progress& progress) {
    on_progress(progress);
    return true;
  });
  outcome.inference.threshold = incumbent.objective().deviance().threshold(incumbent.least());
  outcome.inference.deviations = incumbent.deviations();
  return outcome;
}

}  // namespace pavior
