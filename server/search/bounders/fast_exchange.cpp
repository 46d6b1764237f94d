#include "server/search/bounders/fast_exchange.h"

#include "server/search/archive.h"
#include "server/search/bounders/implicit_steps.h"
#include "server/search/bounders/remainder_size.h"

namespace pavior {
namespace {

/// Steps are many from this share of those that cost as much as `stiff`, and so many more for each stop.
constexpr double kShareOfBreakEven = 0.04, kStepsOfStop = 2;
/// `stiff` is better if it saves so many halvings of the remainder, and pays if it is so on this share of the cells.
constexpr double kBetter = 0.5, kPayingSuccess = 0.3, kWeightOfCell = 0.03;
/// Until then it gets so many cells at a time, for this share of what the search has cost beyond some milliseconds.
constexpr std::size_t kSample = 8;
constexpr double kShareOfExchange = 0.03, kCostBeforeExchange = 3e8;

}  // namespace

void FastExchange::bound(Inquiry& inquiry) {
  const System& system = inquiry.system;
  Integrator& integrator = inquiry.integrator;
  const double many =
      inquiry.experience.lead.stiff_steps * kShareOfBreakEven + kStepsOfStop * static_cast<double>(system.stops.size());
  std::vector<int> chosen = inquiry.those_that([&](const CellFindings& f) {
    return f.decision() == Decision::kOpen && f.method == Method::kPolynomial && f.report().steps > many;
  });
  const double before = integrator.cost();
  const bool on_trial = success_ < kPayingSuccess;
  if (chosen.empty() || (on_trial && spent_on_trials_ >= kShareOfExchange * (before - kCostBeforeExchange))) return;
  if (on_trial) chosen.resize(std::min(chosen.size(), kSample));

  std::vector<CellFindings> earlier;
  earlier.reserve(chosen.size());
  for (const int i : chosen) earlier.push_back(inquiry.findings[i]);
  take_implicit_steps(inquiry, chosen);
  const auto size_of = [&](const CellFindings& f) {
    return log_remainder(system,
                         [&](int i) { return f.verdicts()[i] == Verdict::kUnknown ? kInfinity : f.model(i).back(); });
  };
  for (std::size_t k = 0; k < chosen.size(); ++k) {
    CellFindings& now = inquiry.findings[chosen[k]];
    const double gain = !now.is_open() ? kInfinity : now.failed() ? -kInfinity : size_of(earlier[k]) - size_of(now);
    success_ += ((gain >= kBetter ? 1 : 0) - success_) * kWeightOfCell;
    if (gain <= 0) now = std::move(earlier[k]);
  }
  if (on_trial) spent_on_trials_ += integrator.cost() - before;
}

void FastExchange::transfer(Archive& archive) { archive(spent_on_trials_, success_); }

}  // namespace pavior
