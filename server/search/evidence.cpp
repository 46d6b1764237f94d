#include "server/search/evidence.h"

#include <cmath>
#include <numeric>

namespace pavior {
namespace {

void normalise(std::vector<double>& shares) {
  const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share = sum > 0 && sum < kInfinity ? share / sum : 0;
}

/// What was dropped resembles the top degree, so its terms tell which sides drive a remainder. An observation counts
/// by how much its remainder matters.
std::vector<double> influence_on_remainders(const Evidence& evidence, const System& system) {
  const OwnedShiftTables& tables = *evidence.tables;
  const int degree = tables.view().degree, size = tables.size(),
            first = degree > 0 ? tables.view().sizes[degree - 1] : size;
  std::vector<double> total(system.searched), own(system.searched);
  for (std::size_t j = 0; j < evidence.open.size(); ++j) {
    const double* model = &evidence.models[j * (size + 1)];
    std::ranges::fill(own, 0);
    for (int m = first; m < size; ++m) {
      for (int v = 0; v < system.searched; ++v) own[v] += std::abs(model[m]) * tables.powers(m)[v];
    }
    normalise(own);
    const double weight =
        model[size] / (model[size] + std::min(width(system.observations[evidence.open[j].index].outer), 1e300) + kTiny);
    for (int v = 0; v < system.searched; ++v) total[v] += weight * own[v];
  }
  return total;
}

}  // namespace

void Verdicts::add(const Integrated& result) {
  misfit_ = misfit_ || result.report().ending == Ending::kMisfit;
  if (misfit_) return;
  std::vector<Verdict> fresh(result.report().observed);
  judge(result.models(), static_cast<int>(result.batch->model_size) - 1, system_->observations, fresh);
  if (verdicts_.empty()) {
    report_ = result.report();
    model_size_ = result.batch->model_size;
    models_.assign(result.models().begin(), result.models().end());
    const std::span<const double> influence = result.batch->influence(result.index, system_->searched);
    influence_.assign(influence.begin(), influence.end());
    verdicts_ = std::move(fresh);
    verdicts_.resize(system_->observations.size(), Verdict::kUnknown);
    return;
  }
  for (int i = 0; i < std::ssize(fresh); ++i) {
    if (fresh[i] == Verdict::kMet || fresh[i] == Verdict::kBroken) verdicts_[i] = fresh[i];
    // A plain range replaces a polynomial whose remainder alone is wider.
    if (verdicts_[i] != Verdict::kOpen || result.batch->model_size != 2) continue;
    const std::span<double> model = std::span(models_).subspan(i * model_size_, model_size_);
    if (!(result.model(i)[1] < model.back())) continue;
    std::ranges::fill(model, 0);
    model.front() = result.model(i)[0];
    model.back() = result.model(i)[1];
  }
}

Evidence::Kind Verdicts::kind() const {
  if (misfit_ || count(Verdict::kBroken) > system_->outliers) return Evidence::Kind::kOutside;
  return std::ssize(verdicts_) - count(Verdict::kMet) <= system_->outliers ? Evidence::Kind::kInner
                                                                           : Evidence::Kind::kOpen;
}

bool Verdicts::failed() const {
  return kind() == Evidence::Kind::kOpen && count(Verdict::kUnknown) + count(Verdict::kBroken) > system_->outliers;
}

Evidence Verdicts::evidence(const OwnedShiftTables& tables) const {
  Evidence evidence;
  evidence.kind = kind();
  if (evidence.kind != Evidence::Kind::kOpen) return evidence;
  evidence.spare = system_->outliers - count(Verdict::kBroken);
  evidence.unknown = count(Verdict::kUnknown);
  evidence.tables = &tables;
  evidence.ending = report_.ending;
  evidence.haste = report_.haste;
  evidence.open.reserve(count(Verdict::kOpen));
  evidence.models.reserve(evidence.open.capacity() * model_size_);
  for (int i = 0; i < std::ssize(verdicts_); ++i) {
    if (verdicts_[i] != Verdict::kOpen) continue;
    evidence.open.push_back({i, 0});
    std::ranges::copy(std::span(models_).subspan(i * model_size_, model_size_), std::back_inserter(evidence.models));
  }
  evidence.influence = evidence.unknown > 0 ? influence_ : influence_on_remainders(evidence, *system_);
  // If the states got through, an output failed, and it may hold parameters of which the states know nothing.
  if (evidence.unknown > 0 && report_.ending == Ending::kComplete) std::ranges::fill(evidence.influence, 0);
  normalise(evidence.influence);
  return evidence;
}

void add_probe(Evidence& evidence, const Integrated& probe) {
  const Report& report = probe.report();
  const bool readable = report.ending != Ending::kMisfit;
  if (evidence.failed()) {
    evidence.centre = report.ending;
    for (int i = 0; readable && i < report.observed; ++i) {
      if (std::isinf(probe.model(i).back())) evidence.centre = Ending::kSingular;
    }
  }
  const std::size_t size = evidence.tables->size() + 1;
  for (std::size_t j = 0; readable && j < evidence.open.size(); ++j) {
    OpenObservation& open = evidence.open[j];
    const double remainder = evidence.models[(j + 1) * size - 1];
    open.floor = open.index < report.observed ? std::min(probe.model(open.index).back(), remainder) : 0;
  }
}

}  // namespace pavior
