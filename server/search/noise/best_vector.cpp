#include "server/search/noise/best_vector.h"

#include <cmath>
#include <utility>

#include "server/search/noise/minimum_goal.h"

namespace pavior {
namespace {

/// Exploring ends after so many rounds in a row without a real gain, which is this share of the objective.
constexpr int kIdleExplorations = 2, kMostExplorations = 12;
constexpr double kRealGain = 1e-3;
/// A long curved valley takes hundreds of steps.
constexpr int kStepsOfPolish = 300, kMostPolishes = 8;
/// A floor is sought at this share of a group's least sum, for at most so many integrations.
constexpr double kFloorShare = 0.25;
constexpr std::int64_t kFloorIntegrations = 200000;
/// The kernels keep the first threshold. Once it has fallen to this share, a fresh start is quicker.
constexpr double kStaleShare = 0.25;
/// Of the integration that tells what rounding and uncertain values leave of the incumbent's objective.
constexpr double kIncumbentTolerance = 1e-10;
/// Where rounding leaves less than this share of the incumbent proved, the fit is exact and no bound above zero helps.
constexpr double kExactShare = 0.9;

/// An objective with logarithms may be near zero by chance, and differences in it do not depend on units.
double size_of(double objective, const Deviance& deviance) {
  return deviance.is_plain() ? objective : std::max(std::abs(objective), 1.0);
}

}  // namespace

BestVector::BestVector(const Problem& problem, const Likelihood& likelihood, std::optional<Method> method,
                       Engine& engine)
    : problem_(problem),
      likelihood_(likelihood),
      method_(method),
      engine_(engine),
      objective_(problem.system, likelihood),
      fitter_(std::make_shared<Fitter>(landscape_of(problem, objective_), method, engine)) {}

// A box that the fitter proves holds its vector, but the prior may cut it short on one side.
void BestVector::adopt_fitter_best() {
  const std::optional<ProvedFit>& found = fitter_->best();
  if (!found || !(found->bound < least())) return;
  best_ = {{}, found->bound};
  for (const double x : found->vector) best_->box.push_back({x, x});
}

void BestVector::polish() {
  for (int count = 0; best_ && count < kMostPolishes; ++count) {
    const double before = least();
    objective_.calibrate(middle_of(best_->box));
    fitter_->improve(middle_of(best_->box), kStepsOfPolish);
    adopt_fitter_best();
    if (!(before - least() > 1e3 * objective_.accuracy() * std::abs(before))) break;
  }
}

void BestVector::explore() {
  for (int count = 0, idle = 0; count < kMostExplorations && idle < kIdleExplorations && !engine_.interrupted();
       ++count) {
    const double before = least();
    fitter_->explore();
    adopt_fitter_best();
    if (least() < before) polish();
    const bool gained = best_ && !(before - least() < kRealGain * size_of(least(), objective_.deviance()));
    idle = gained ? 0 : idle + 1;
  }
}

void BestVector::offer(const RatedBox& found) {
  if (!(found.objective < least())) return;
  best_ = found;
  polish();
}

std::vector<double> BestVector::deviations() {
  if (!best_) return {};
  const std::vector<double> sums = objective_.calibrate(middle_of(best_->box));
  // Where all residuals share one deviation, the threshold counts the parameters too.
  const int fitted = likelihood_.form == Likelihood::Form::kOneName ? problem_.system.searched : 0;
  std::vector<double> all;
  for (int k = 1; k < std::ssize(sums); ++k)
    all.push_back(std::sqrt(sums[k] / std::max(objective_.deviance().count(k) - fitted, 1)));
  return all;
}

// As a group's sum nears zero, its logarithm leaves the others without any bound.
std::vector<double> BestVector::find_floors() const {
  std::vector<double> floors(likelihood_.names.size() + 1);
  for (int k = 1; k < std::ssize(floors) && !objective_.deviance().is_plain(); ++k) {
    // The other groups' observations stay as conditions, which every value meets.
    Problem alone = problem_;
    alone.likelihood.measurements.clear();
    alone.likelihood.names = {likelihood_.names[k - 1]};
    alone.likelihood.form = Likelihood::Form::kOneName;
    for (const NoisyMeasurement& m : likelihood_.measurements) {
      if (m.group == k) alone.likelihood.measurements.emplace_back(m).group = 1;
      if (m.group != k) alone.system.observations[m.observation].inner = {-kInfinity, kInfinity};
    }
    BestVector own(alone, alone.likelihood, method_, engine_);
    own.explore();
    const std::int64_t most = engine_.integrations() + kFloorIntegrations;
    const Outcome outcome =
        own.prove(1 - kFloorShare, {}, [&](const Progress& now) { return now.integrations < most; });
    if (outcome.best) floors[k] = std::max(outcome.best->objective.lo, 0.0);
  }
  return floors;
}

double BestVector::provable(const FitLevel& level) const {
  if (!best_) return kInfinity;
  SumOfSquares criterion(problem_.system, likelihood_, {kInfinity, level.height, level.floors});
  criterion.look_below(kInfinity);
  Ledger ledger;
  Cell cell{best_->box, kIncumbentTolerance, {}};
  Cell* const cells[] = {&cell};
  BounderSchedule schedule(criterion, method_, engine_, ledger, BoxSizes::kPoints);  // it owns the evidence's tables
  schedule.bound(cells, false, [](Cell&) {});
  if (engine_.interrupted() || !cell.is_open() || cell.evidence.failed()) return kInfinity;
  return QuadraticRelaxation(cell, criterion.system(), criterion.deviance(), criterion.level()).least();
}

Outcome BestVector::prove(double tolerance, const std::vector<double>& floors,
                          const std::function<bool(const Progress&)>& go_on) {
  const Deviance& deviance = objective_.deviance();
  const auto wanted = [&] {
    return best_ ? least() - tolerance * (1 - 0x1p-10) * size_of(least(), deviance) : kInfinity;
  };
  const auto level_now = [&] {
    FitLevel level{wanted(), best_ ? least() - wanted() : 1, floors};
    const double own = provable(level);
    if (own < level.threshold + level.height / 4)
      level.threshold = std::max(own - level.height / 4, objective_.least());
    const bool exact = deviance.is_plain() && !problem_.system.is_uncertain() && own < kExactShare * least();
    if (exact) level.threshold = objective_.least();
    return level;
  };
  Outcome outcome;
  double lower = objective_.least();
  for (bool stale = true; std::exchange(stale, false);) {
    SumOfSquares criterion(problem_.system, likelihood_, level_now());
    const double first = criterion.level().threshold;
    SearchParts parts(criterion, method_, engine_);
    parts.finders.push_back(fitter_);
    MinimumGoal goal(problem_.goals, parts, criterion);
    const Conclusion end = branch_and_bound(goal, parts, [&] {
      const double before = least();
      adopt_fitter_best();
      if (least() < before) polish();
      if (goal.find()) offer(*goal.find());
      if (least() < before) criterion.lower_threshold(level_now().threshold);
      const double now = criterion.level().threshold;
      stale = deviance.is_plain() ? now < kStaleShare * first
                                  : now < first - static_cast<double>(likelihood_.measurements.size());
      const PavingGoal::Totals open = goal.totals();
      const bool wished = go_on({1, open.boundary, open.boxes, engine_.integrations(), {}, [&] {
                                   return Standing{best_ ? best_->box : Box(), false, open.boundary};
                                 }});
      stale = stale && wished;
      return wished && !stale;
    });
    lower = std::max(lower, goal.least());
    outcome = {end.status, end.reason};
    outcome.statistics = parts.ledger.read();
  }
  adopt_fitter_best();
  if (best_) outcome.best = {middle_of(best_->box), {std::min(lower, least()), least()}};
  if (!best_ && outcome.status == Status::kConverged) outcome.status = Status::kEmpty;
  if (best_ && lower >= wanted()) outcome.status = Status::kConverged, outcome.reason.clear();
  if (best_ && lower < wanted() && outcome.status == Status::kConverged) {
    outcome.status = Status::kStalled;
    outcome.reason = "rounding, or the uncertain values, blur the objective by more than the tolerance";
  }
  return outcome;
}

}  // namespace pavior
