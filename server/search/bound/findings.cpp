#include "server/search/bound/findings.h"

#include <cmath>
#include <numeric>

#include "kernels/contract/influence.h"
#include "kernels/tape/monomials.h"
#include "server/search/contract/scalar_rows.h"

namespace pavior {
namespace {

/// A remainder of so many times the allowed range decides little.
constexpr double kVagueRemainder = 2;
/// How much an integration's own influences count beside the sieve's trials, if it failed and if it did not.
constexpr double kTrustAfterFailure = 0.3, kTrustOtherwise = 0.7;

}  // namespace

void normalise(std::vector<double>& shares) { normalise<Scalar>(row_of(shares), static_cast<int>(shares.size())); }

std::vector<double> influence_on_remainders(const ModelledBox& cell) {
  const ShiftTables& tables = cell.tables->view();
  const int size = cell.tables->size();
  const TopDegree top{cell.tables->powers(0), tables.variables,
                      tables.degree > 0 ? tables.sizes[tables.degree - 1] : size, size};
  std::vector<double> total(top.variables), own(top.variables);
  for (std::size_t j = 0; j < cell.open.size(); ++j)
    add_influence<Scalar>(cell.model(j), width(cell.observations[cell.open[j].index].outer), top, row_of(own),
                          row_of(total));
  return total;
}

const OwnedShiftTables& TableShelf::of_size(int size) const {
  int degree = 0;
  while (monomial_count(variables_, degree) < size) ++degree;
  const std::lock_guard lock(mutex_);
  return tables_.try_emplace(degree, variables_, degree).first->second;
}

void CellFindings::add(const Integrated& result) {
  if (result.report().ending == Ending::kMisfit) rule_out();
  if (decision_ == Decision::kOutside) return;
  const System& system = criterion_->system();
  std::vector<Verdict> fresh(result.report().observed);
  judge(result.models(), static_cast<int>(result.batch->model_size) - 1, system.observations, fresh);
  if (verdicts_.empty()) {
    report_ = result.report();
    model_size_ = result.batch->model_size;
    models_.assign(result.models().begin(), result.models().end());
    const std::span<const double> influence = result.batch->influence(result.index, system.searched);
    influence_.assign(influence.begin(), influence.end());
    verdicts_ = std::move(fresh);
    verdicts_.resize(system.observations.size(), Verdict::kUnknown);
  } else {
    merge(result, fresh);
  }
  decision_ = criterion_->decide(*this);
}

void CellFindings::forget() {
  verdicts_.clear();
  decision_ = Decision::kFailed;
}

void CellFindings::add_sieved(Box feasible, std::vector<double> influence) {
  feasible_ = std::move(feasible);
  sieved_influence_ = std::move(influence);
}

void CellFindings::add_turned(Box feasible) {
  feasible_ = std::move(feasible);
  is_turned = is_sieved = true;
}

bool CellFindings::is_vague() const {
  int vague = 0;
  for (std::size_t i = 0; i < verdicts_.size() && model_size_ > 2; ++i) {
    if (verdicts_[i] != Verdict::kOpen) continue;
    const double remainder = model(i).back();
    const bool beside_bound = remainder > kVagueRemainder * width(criterion_->system().observations[i].outer);
    vague += beside_bound && 4 * remainder > width(model_range(model(i))) ? 1 : 0;
  }
  return 2 * vague > std::ssize(verdicts_);
}

void CellFindings::merge(const Integrated& result, std::span<const Verdict> fresh) {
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

Evidence CellFindings::evidence() const {
  Evidence evidence;
  if (!is_open()) {
    evidence.kind = decision_ == Decision::kInner ? Evidence::Kind::kInner : Evidence::Kind::kOutside;
    return evidence;
  }
  const System& system = criterion_->system();
  evidence.spare = system.outliers - count(Verdict::kBroken);
  evidence.unknown = verdicts_.empty() ? static_cast<int>(system.observations.size()) : count(Verdict::kUnknown);
  evidence.tables = &tables();
  evidence.ending = verdicts_.empty() ? Ending::kTooWide : report_.ending;
  evidence.centre = centre_misfits_ ? Ending::kMisfit : Ending::kComplete;
  evidence.feasible = feasible_;
  evidence.proposal = proposal_;
  evidence.deferred = deferred_;
  evidence.truncation = report_.time_share;
  evidence.open.reserve(count(Verdict::kOpen));
  evidence.models.reserve(evidence.open.capacity() * model_size_);
  for (int i = 0; i < std::ssize(verdicts_); ++i) {
    if (verdicts_[i] != Verdict::kOpen) continue;
    evidence.open.push_back({i, 0});
    std::ranges::copy(model(i), std::back_inserter(evidence.models));
  }
  evidence.influence =
      evidence.unknown > 0
          ? influence_
          : influence_on_remainders({{}, evidence.tables, system.observations, evidence.open, evidence.models});
  // If the states got through, an output failed, and it may hold parameters of which the states know nothing.
  if (evidence.unknown > 0 && report_.ending == Ending::kComplete) evidence.influence.clear();
  evidence.influence.resize(system.searched);
  normalise(evidence.influence);
  const double own = verdicts_.empty() ? 0 : evidence.unknown > 0 ? kTrustAfterFailure : kTrustOtherwise;
  for (std::size_t v = 0; v < sieved_influence_.size(); ++v)
    evidence.influence[v] = own * evidence.influence[v] + (1 - own) * sieved_influence_[v];
  return evidence;
}

}  // namespace pavior
