#include "server/search/survey/derived_goal.h"

#include <utility>

#include "server/search/bound/settings.h"
#include "server/search/survey/survey_goal.h"

namespace pavior {
namespace {

/// Of a range's width, at each end, unless the job asks for less.
constexpr double kDerivedTolerance = 0.01;
/// The share of that which a witness may leave unused.
constexpr double kDerivedMargin = 0.125;

/// Expressions cost so little that each box is evaluated where it is needed, on the calling thread.
class DerivedValues {
 public:
  DerivedValues(const System& system, const Cpu& cpu)
      : system_(system), cpu_(cpu), intervals_(system, first_settings(system, Method::kBracket)) {}

  std::size_t count() const { return system_.observations.size(); }

  std::vector<Bounds> ranges(const Box& box) const {
    const std::vector<double> models = evaluate(intervals_, box);
    std::vector<Bounds> all;
    for (std::size_t k = 0; k < count(); ++k) all.push_back(model_range(std::span(models).subspan(2 * k, 2)));
    return all;
  }

  /// One after the other, for a degree of at least 1.
  std::vector<double> models(const Box& box, int degree) const {
    std::unique_lock lock(mutex_);
    const Settings settings{.variables = system_.searched, .degree = degree};
    const PackedPlan& plan = polynomials_.try_emplace(degree, system_, settings).first->second;
    lock.unlock();
    return evaluate(plan, box);
  }

 private:
  std::vector<double> evaluate(const PackedPlan& plan, const Box& box) const {
    BoxList list;
    list.add(box, Cell::kFirstTolerance);
    std::vector<double> models(models_size(*plan));
    Report report{};
    cpu_.integrate({&*plan, 1, list.numbers().data(), models.data(), &report, nullptr}, 0, 1);
    if (report.observed < std::ssize(system_.observations)) std::ranges::fill(models, kNaN);
    return models;
  }

  const System& system_;
  const Cpu& cpu_;
  PackedPlan intervals_;
  mutable std::mutex mutex_;
  mutable std::map<int, PackedPlan> polynomials_;
};

/// The ends are numbered as a box's are, with a value for an axis.
double far_end(Bounds range, BoxEnd end) {
  const double reach = end.direction > 0 ? range.hi : -range.lo;
  return reach < kInfinity ? reach : kInfinity;
}

struct DerivedCell final : SurveyCell {
  std::vector<double> reach;  ///< for each end, over the cell's fitting vectors
  std::vector<Box> witnesses;
};

class DerivedGoal final : public SurveyGoal {
 public:
  DerivedGoal(const Problem& problem, const Outcome& outcome, SearchParts& parts, double search_cost)
      : SurveyGoal(outcome.tree, parts, "derived values", search_cost),
        values_(problem.derived_values, parts.engine.cpu()),
        tolerance_(std::min(problem.goals.hull_tolerance.value_or(1), kDerivedTolerance)),
        attained_(2 * values_.count(), {-kInfinity, -kInfinity}) {
    const std::size_t d = problem.system.searched;
    for (std::size_t first = 0; first < outcome.fits.size(); first += d) {
      Box point;
      for (const double x : std::span(outcome.fits).subspan(first, d)) point.push_back({x, x});
      note_fit(point);
    }
    for (const Root& root : roots_) {
      if (root.inner) note_fit(centre_of(root.box));
    }
    begin();
  }

  std::vector<DerivedRange> ranges() const {
    std::vector<double> outer(attained_.size(), -kInfinity);
    for (const SurveyCell* cell : open_) {
      for (std::size_t e = 0; e < outer.size(); ++e)
        outer[e] = std::max(outer[e], static_cast<const DerivedCell*>(cell)->reach[e]);
    }
    std::vector<DerivedRange> all(values_.count());
    for (std::size_t k = 0; k < all.size(); ++k) {
      const Bounds hull{-outer[2 * k], outer[2 * k + 1]}, inner{-attained_[2 * k].lo, attained_[2 * k + 1].lo};
      if (hull.lo <= hull.hi) all[k].outer = hull;
      if (inner.lo <= inner.hi) all[k].inner = inner;
    }
    return all;
  }

 private:
  void note_fit(const Box& point) {
    const std::vector<Bounds> ranges = values_.ranges(point);
    for (int e = 0; e < std::ssize(attained_); ++e) {
      const Bounds range = ranges[e / 2];
      if (!(width(range) < kInfinity)) continue;
      attained_[e] = {std::max(attained_[e].lo, -far_end(range, BoxEnd::number(e ^ 1))),
                      std::max(attained_[e].hi, far_end(range, BoxEnd::number(e)))};
    }
  }

  /// How far beyond the fits a cell may reach at one end, as a multiple of the tolerance.
  double overshoot(double reach, int e) const {
    if (attained_[e].hi == -kInfinity) return reach > -kInfinity ? kInfinity : 0;
    const double span = attained_[e].hi + attained_[e ^ 1].hi;
    return (reach - attained_[e].hi) / (tolerance_ * span + 0x1p-40 * std::abs(attained_[e].hi) + kTiny);
  }

  std::unique_ptr<SurveyCell> new_cell(const Box& box, const SurveyCell* parent) const override {
    auto cell = std::make_unique<DerivedCell>();
    const std::vector<Bounds> ranges = values_.ranges(box);
    for (int e = 0; e < std::ssize(attained_); ++e) {
      const double inherited = parent != nullptr ? static_cast<const DerivedCell*>(parent)->reach[e] : kInfinity;
      cell->reach.push_back(std::min(far_end(ranges[e / 2], BoxEnd::number(e)), inherited));
    }
    return cell;
  }

  std::unique_ptr<Relaxation> examine(SurveyCell& any, Box& box) const override {
    auto& cell = static_cast<DerivedCell&>(any);
    std::unique_ptr<Relaxation> relaxation = parts_.criterion.relax(cell, parts_.engine.interrupt_flag());
    if (!EndContractor().contract(*relaxation, box)) return relaxation;
    const int degree = cell.evidence.tables->view().degree, size = cell.evidence.tables->size() + 1;
    const std::vector<Bounds> ranges = values_.ranges(box);
    const std::vector<double> models = degree > 0 ? values_.models(cell.box, degree) : std::vector<double>();
    for (int e = 0; e < std::ssize(attained_); ++e) {
      const BoxEnd end = BoxEnd::number(e);
      double& reach = cell.reach[e];
      reach = std::min(reach, far_end(ranges[end.axis], end));
      if (models.empty() || overshoot(reach, e) <= 1) continue;
      const std::span<const double> model = std::span(models).subspan(end.axis * size, size);
      if (!(width(model_range(model)) < kInfinity)) continue;
      reach = std::min({reach, far_end(model_range(model), end), relaxation->extent(model, end.direction)});
      if (overshoot(reach, e) <= 1) continue;
      if (auto witness = relaxation->witness(model, end.direction, tolerance_ * kDerivedMargin))
        cell.witnesses.push_back(std::move(*witness));
    }
    return relaxation;
  }

  // An inner cell has no models, so it is split on until its plain range is narrow enough.
  void absorb(SurveyCell& cell) override {
    for (const Box& witness : std::exchange(static_cast<DerivedCell&>(cell).witnesses, {}))
      note_fit(centre_of(witness));
    if (cell.evidence.kind != Evidence::Kind::kInner) return;
    note_fit(centre_of(cell.box));
    cell.whole = false;
    cell.cuts = parts_.brancher.choose_cuts(cell, 1);
  }

  double excess(const SurveyCell& cell) const override {
    double worst = 0;
    for (int e = 0; e < std::ssize(attained_); ++e)
      worst = std::max(worst, overshoot(static_cast<const DerivedCell&>(cell).reach[e], e));
    // An end that has no bound must not keep the others waiting.
    return worst > 1 ? std::min(worst, 1 / tolerance_) : 0;
  }

  DerivedValues values_;
  double tolerance_;
  std::vector<Bounds> attained_;  ///< for each end, encloses the furthest value of a vector that is proved to fit
};

}  // namespace

void bound_derived(const Problem& problem, const Criterion& criterion, std::optional<Method> method, Engine& engine,
                   double search_cost, Outcome& outcome) {
  if (problem.derived.empty()) return;
  SearchParts parts(criterion, method, engine);
  DerivedGoal goal(problem, outcome, parts, search_cost);
  if (!engine.interrupted()) branch_and_bound(goal, parts);
  outcome.inference.derived = goal.ranges();
  goal.add_statistics(outcome.statistics);
}

}  // namespace pavior
