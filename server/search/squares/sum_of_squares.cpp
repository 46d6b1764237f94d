#include "server/search/squares/sum_of_squares.h"

#include <cmath>

#include "kernels/tape/monomials.h"
#include "server/search/criteria/error_bounds.h"
#include "server/search/squares/squared_models.h"

namespace pavior {

void keep_better(std::optional<RatedBox>& best, std::optional<RatedBox> other) {
  const auto before = [](Bounds a, Bounds b) { return std::tie(a.lo, a.hi) < std::tie(b.lo, b.hi); };
  if (!other || (best && best->objective < other->objective)) return;
  if (!best || other->objective < best->objective ||
      std::ranges::lexicographical_compare(other->box, best->box, before))
    best = std::move(other);
}

// No single square exceeds its group's sum. That lets each method end at the first value that is far off.
SumOfSquares::SumOfSquares(System system, const Likelihood& likelihood, FitLevel level)
    : system_(std::move(system)), deviance_(likelihood), level_(std::move(level)), shelf_(system_.searched) {
  std::vector<Bounds> sums = sums_within(deviance_, level_, {});
  deviance_.limit(sums, level_.threshold);
  for (const NoisyMeasurement& m : likelihood.measurements)
    system_.observations[m.observation].outer = range_within(m, sums[m.group].hi);

  // The sieve keeps count of one group's sum.
  std::vector<int> sizes(sums.size());
  for (const NoisyMeasurement& m : likelihood.measurements) ++sizes[m.group];
  const auto group = std::ranges::max_element(sizes) - sizes.begin();
  const double radius = std::nextafter(std::sqrt(sums[group].hi), kInfinity);
  if (!(radius > kTiny && radius < kInfinity)) return;
  system_.squares.resize(system_.observations.size());
  for (const NoisyMeasurement& m : likelihood.measurements) {
    if (m.group == group) system_.squares[m.observation] = {m.value, std::nextafter(m.weight.lo / radius, 0.0)};
  }
}

Decision SumOfSquares::decide(const CellFindings& findings) const {
  if (findings.count(Verdict::kBroken) > 0) return Decision::kOutside;
  const std::span<const Verdict> verdicts = findings.verdicts();
  std::vector<Bounds> ranges(verdicts.size(), {-kInfinity, kInfinity});
  bool conditions_met = true;
  for (int i = 0; i < std::ssize(verdicts); ++i) {
    if (verdicts[i] == Verdict::kOpen) ranges[i] = model_range(findings.model(i));
    conditions_met = conditions_met && (verdicts[i] == Verdict::kMet || deviance_.measurement(i) != nullptr);
  }
  const Bounds objective = deviance_.of(sums_within(deviance_, level_, ranges));
  if (objective.lo > level_.threshold) return Decision::kOutside;
  if (findings.count(Verdict::kUnknown) > 0) return Decision::kFailed;
  // A box that may hold a better vector is kept open, for a closer look.
  const bool inner = conditions_met && objective.hi <= level_.threshold && objective.hi < kInfinity;
  return inner && objective.lo >= wanted_ ? Decision::kInner : Decision::kOpen;
}

void SumOfSquares::look_below(double objective) {
  wanted_ = objective;
  find_.reset();
}

void SumOfSquares::look(QuadraticRelaxation& relaxation) const {
  std::optional<RatedBox> found = relaxation.lowest(wanted_);
  if (!found || !(found->objective < wanted_)) return;
  const std::lock_guard lock(mutex_);
  keep_better(find_, std::move(found));
}

std::unique_ptr<Relaxation> SumOfSquares::relax(const Cell& cell, const int* /*interrupt*/) const {
  auto relaxation = std::make_unique<QuadraticRelaxation>(cell, system_, deviance_, level_);
  look(*relaxation);
  return relaxation;
}

// To the paver, the sum of squares is one more output with a bound.
bool SumOfSquares::pave(const Cell& cell, const PavingRequest& request, const Cpu& cpu, Paved& paved) const {
  QuadraticRelaxation relaxation(cell, system_, deviance_, level_);
  look(relaxation);
  const int degree = 2 * cell.evidence.tables->view().degree;
  const auto [system, squared] =
      squared_models(cell, relaxation, level_, shelf_.of_size(monomial_count(system_.searched, degree)));
  return ErrorBounds(system).pave(squared, request, cpu, paved);
}

bool SumOfSquares::inner_is_possible() const {
  for (int i = 0; i < std::ssize(system_.observations); ++i) {
    const Bounds inner = system_.observations[i].inner;
    if (deviance_.measurement(i) == nullptr && inner.lo >= inner.hi) return false;
  }
  return true;
}

}  // namespace pavior
