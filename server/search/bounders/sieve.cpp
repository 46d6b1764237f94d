#include "server/search/bounders/sieve.h"

#include <cmath>
#include <numeric>

#include "server/search/archive.h"
#include "server/search/bound/sieve_run.h"
#include "server/search/branch/brancher.h"

namespace pavior {
namespace {

/// A side is tried if its last gain is this share of the best. An untried gain grows, so that no side starves.
constexpr double kWorthTrying = 0.4, kAgeing = 1.3;
/// So is a side that is this many times as broad as the best.
constexpr double kNeglected = 8;
/// A side whose cut gains nothing now may do so once others are narrower: this share of the looseness, a power of e.
constexpr double kLeastGain = 0.003;
/// A half that is ruled out counts as this share, even if the other is as loose as before.
constexpr double kGainOfMisfit = 0.05;
/// Runs stop after the observations that gave this share of the recent misfits, once there were enough to tell.
constexpr double kShareOfMisfits = 0.9, kTellingMisfits = 30, kMemory = 0.995;
constexpr int kCellsAFullRun = 7;
/// In visits of the sieve. That is three generations, so that a cheap sieve does not multiply cells without end.
/// It is six after a failure that cost as much.
constexpr double kLongestRespite = 6, kDearRespite = 24;
/// Where even the centre blows up, most likely the descendants do for so many generations.
constexpr int kPause = 6;
/// Where the polynomials are sharp at this share of the measurements, the sieve competes with them: to halve a cell is
/// worth so many of their runs, and a choice of side counts as part of a halving. If it costs more, it pauses.
constexpr double kSharpShare = 0.1, kRunsAHalving = 16, kWorthOfChoice = 0.1;
constexpr int kShortestPause = 3, kLongestPause = 7;
/// Below this rate of success the other methods wait longer, by up to this factor.
constexpr double kUsualSuccess = 0.3, kMostPatience = 8, kWeightOfRetry = 0.01;

/// On a narrow prior a few blind halvings bring the polynomials within reach. So the sieve waits for so many cells,
/// unless they cost more than some tens of milliseconds. A large model's first cells cost that much, and so would the
/// sieve's, so it always waits for a few.
constexpr double kBlindCells = 100, kCostOfBlindCells = 3e8, kFewestBlindCells = 32;
/// A prior is narrow if the ends of each side are less than this factor apart, or its logarithm.
constexpr double kNarrowRatio = 30, kNarrowDecades = 1.48;
/// With few plain sides, blind halvings get further.
constexpr int kFewSides = 3;
constexpr double kNarrowRatioOfFew = 128;

bool has_narrow_prior(const System& system) {
  for (int v = 0; v < system.searched; ++v) {
    const Bounds side = system.inputs[v];
    const double ratio = system.searched <= kFewSides ? kNarrowRatioOfFew : kNarrowRatio;
    const double most = system.logarithmic[v] ? kNarrowDecades : magnitude(side) * (1 - 1 / ratio);
    if (width(side) > most) return false;
  }
  return true;
}

/// The generations for which the sieve should leave a cell alone, after it has cut it down to `share`.
int pause_after(double share, const CellFindings& findings, const System& system) {
  const std::span<const Verdict> verdicts = findings.verdicts();
  double sharp = 0;
  for (std::size_t k = 0; k < verdicts.size(); ++k) {
    const bool narrow = verdicts[k] == Verdict::kOpen && findings.model(k).back() < width(system.observations[k].outer);
    sharp += narrow || verdicts[k] == Verdict::kMet ? 1 : 0;
  }
  const double worth = kRunsAHalving * findings.cost.others * (rough_log(1 / share - 1) + kWorthOfChoice);
  if (verdicts.empty() || sharp < kSharpShare * static_cast<double>(verdicts.size()) || !(findings.cost.sieve > worth))
    return 0;
  return kShortestPause + std::min(std::ilogb(findings.cost.sieve / worth), kLongestPause - kShortestPause);
}

/// The runs of one cell: itself, both halves along some sides, and perhaps its centre.
class Trials {
 public:
  Trials(const Cell& cell, const System& system, bool with_centre, double observations, BoxList& boxes)
      : first_(boxes.size()), with_centre_(with_centre), gains_(cell.gains) {
    const double tolerance = sieve_tolerance(cell.box, system);
    gains_.resize(cell.box.size(), kInfinity);
    const auto best = static_cast<std::size_t>(std::ranges::max_element(gains_) - gains_.begin());
    boxes.add_for_sieve(cell.box, tolerance, observations);
    for (int v = 0; v < std::ssize(gains_); ++v) {
      const bool neglected = breadth_of(cell.box, v, system) > kNeglected * breadth_of(cell.box, best, system);
      if (gains_[v] < kWorthTrying * gains_[best] && !neglected) continue;
      axes_.push_back(v);
      for (const Box& half : bisect(cell.box, {&v, 1})) boxes.add_for_sieve(half, tolerance, observations);
    }
    if (with_centre_) boxes.add_for_sieve(centre_of(cell.box), tolerance, observations);
    count_ = boxes.size() - first_;
  }

  std::span<const Report> reports(const Integrations& batch) const {
    return std::span(batch.reports).subspan(first_, count_);
  }

  void read(const Integrations& batch, double step_cost, const System& system, Cell& cell, CellFindings& findings) {
    for (const Report& report : reports(batch)) {
      if (!has_run(report)) return findings.undefer();
      findings.cost.sieve += (report.steps + 1) * step_cost;
    }
    const SieveRun whole{batch, first_};
    if (whole.rules_out()) return findings.rule_out();
    Box box = whole.contracted(cell.box.size());
    const double looseness = whole.looseness(), noise = kLeastGain * looseness + kTiny;
    for (double& gain : gains_) gain *= kAgeing;
    for (std::size_t k = 0; k < axes_.size(); ++k) {
      Box left;
      double sum = 0, count = 0;
      for (const SieveRun half : {SieveRun{batch, first_ + 1 + 2 * k}, SieveRun{batch, first_ + 2 + 2 * k}}) {
        if (half.rules_out()) continue;
        include(left, half.contracted(box.size()));
        sum += half.looseness();
        ++count;
      }
      if (left.empty() || !meet(left, box)) return findings.rule_out();
      box = common_part(std::move(box), left);
      gains_[axes_[k]] = std::max(looseness - sum / count, 0.0) + (2 - count) * kGainOfMisfit * looseness +
                         noise * breadth_of(cell.box, axes_[k], system);
    }
    if (with_centre_ && SieveRun{batch, first_ + count_ - 1}.rules_out()) findings.note_centre_misfit();
    const auto blows_up = [](const Report& report) { return report.ending == Ending::kSingular; };
    const bool singular = with_centre_ && std::ranges::all_of(reports(batch), blows_up);
    cell.sieve_pause = singular ? kPause : pause_after(share_of(box, cell.box), findings, system);
    cell.gains = gains_;
    const double total = std::accumulate(gains_.begin(), gains_.end(), kTiny);
    for (double& gain : gains_) gain /= total;
    findings.add_sieved(std::move(box), std::move(gains_));
  }

 private:
  std::size_t first_, count_;
  bool with_centre_;
  std::vector<double> gains_;
  std::vector<int> axes_;
};

}  // namespace

// The bounds only widen, so the later observations often rule out nothing more. Then only some cells are run to the
// end.
int SieveTrials::worthwhile_parts() const {
  const double all = std::accumulate(misfits_.begin(), misfits_.end(), 0.0);
  if (all < kTellingMisfits) return kParts;
  int parts = 1;
  for (double early = misfits_[0]; parts < kParts && early < kShareOfMisfits * all; ++parts) early += misfits_[parts];
  return parts;
}

void SieveTrials::bound(Inquiry& inquiry) {
  retried_.clear();
  const double wait = inquiry.integrator.cost() < kCostOfBlindCells ? kBlindCells : kFewestBlindCells;
  if (inquiry.experience.lead_boxes < wait && has_narrow_prior(inquiry.system)) return;
  for (int i = 0; i < std::ssize(inquiry.cells); ++i) {
    if (!inquiry.cells[i]->gains.empty() && !inquiry.findings[i].deferred()) retried_.push_back(i);
  }
  const int parts = worthwhile_parts();
  std::vector<int> in_full, in_part;
  const auto is_wide = [](const CellFindings& f) {
    return f.is_open() && !f.is_turned && (f.deferred() || f.failed() || f.is_vague());
  };
  for (const int i : inquiry.those_that(is_wide)) {
    inquiry.findings[i].is_sieved = has_sieve(inquiry.system);
    if (inquiry.cells[i]->sieve_pause > 0) continue;
    (parts == kParts || turn_++ % kCellsAFullRun == 0 ? in_full : in_part).push_back(i);
  }
  sieve(inquiry, std::move(in_full), in_part, parts);
}

void SieveTrials::sieve(Inquiry& inquiry, std::vector<int> chosen, std::span<const int> in_part, int parts) {
  const System& system = inquiry.system;
  const std::size_t in_full = chosen.size();
  chosen.insert(chosen.end(), in_part.begin(), in_part.end());
  if (chosen.empty() || !has_sieve(system)) return;
  const auto count = std::ssize(system.observations), early = count - count * (kParts - parts) / kParts;
  BoxList boxes;
  std::vector<Trials> trials;
  trials.reserve(chosen.size());
  for (const int i : chosen) {
    trials.emplace_back(*inquiry.cells[i], system, inquiry.suspect_model && inquiry.findings[i].failed(),
                        trials.size() < in_full ? kInfinity : static_cast<double>(early), boxes);
  }
  const Integrations results = inquiry.integrator.run(system, kBriefSieve, boxes);
  const double step_cost = inquiry.integrator.plan(system, kBriefSieve).step_cost();
  inquiry.integrator.engine().pool().for_each(static_cast<int>(chosen.size()), [&](int k) {
    trials[k].read(results, step_cost, system, *inquiry.cells[chosen[k]], inquiry.findings[chosen[k]]);
  });
  for (const Trials& of_cell : std::span(trials).first(in_full)) {
    for (const Report& report : of_cell.reports(results)) {
      if (report.ending != Ending::kMisfit) continue;
      for (double& misfits : misfits_) misfits *= kMemory;
      ++misfits_[std::min<std::int64_t>(report.observed * kParts / count, kParts - 1)];
    }
  }
}

// After a failure the other methods wait until the sieve has spent as much, or many times that while they seldom
// succeed.
void SieveTrials::review(Inquiry& inquiry) {
  for (const int i : retried_) success_ += ((inquiry.findings[i].cost.sieve == 0 ? 1 : 0) - success_) * kWeightOfRetry;
  const double patience = std::clamp(kUsualSuccess / (success_ + kTiny), 1.0, kMostPatience);
  for (std::size_t i = 0; i < inquiry.cells.size(); ++i) {
    const CellFindings& found = inquiry.findings[i];
    const bool wide = found.cost.sieve > 0 && inquiry.cells[i]->sieve_pause == 0 &&
                      (found.decision() == Decision::kFailed || found.is_vague());
    double& respite = inquiry.cells[i]->respite;
    if (found.cost.sieve == 0) inquiry.cells[i]->gains.clear();
    const double owed = std::max(respite, 0.0) + patience * found.cost.others - found.cost.sieve;
    respite = wide ? std::min(owed, std::clamp(found.cost.others, kLongestRespite * found.cost.sieve,
                                               kDearRespite * found.cost.sieve))
                   : 0;
  }
}

void SieveTrials::transfer(Archive& archive) { archive(misfits_, turn_, success_); }

}  // namespace pavior
