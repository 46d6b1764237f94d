#include "server/search/bounders/lead.h"

#include "kernels/tape/layout.h"

namespace pavior {
namespace {

// Beyond these orders a step's cost grows faster than its length.
constexpr int kLowestOrder = 3, kHighestOrder = 12, kHighestNonlinearOrder = 10;
// Steps between two stops: with fewer the order falls, and with more it rises, or leaps.
constexpr double kFewStepsAStop = 0.4, kManyStepsAStop = 1, kVeryManyStepsAStop = 4;

}  // namespace

Lead::Lead(const System& system)
    : highest_order_(lay_out(system.rhs, {}, {}).nonlinear ? kHighestNonlinearOrder : kHighestOrder) {}

void Lead::bound(Inquiry& inquiry) {
  const std::vector<int> chosen = inquiry.those_that(&CellFindings::is_pending);
  const double before = inquiry.integrator.cost();
  reports_ = inquiry.consult(inquiry.experience.lead, chosen).reports;
  inquiry.experience.lead_cost += inquiry.integrator.cost() - before;
  inquiry.experience.lead_boxes += static_cast<double>(chosen.size());
}

// Steps that the observations keep short need less order; many steps between observations call for more.
void Lead::review(Inquiry& inquiry) {
  double demand = 0, complete = 0;
  for (const Report& report : reports_) {
    if (report.ending != Ending::kComplete) continue;
    demand += report.demand;
    ++complete;
  }
  Settings& settings = inquiry.experience.lead;
  if (complete == 0 || settings.method != Method::kPolynomial) return;
  const double per_stop = demand / complete / static_cast<double>(inquiry.system.stops.size());
  if (per_stop < kFewStepsAStop) settings.order = std::max(settings.order - 1, kLowestOrder);
  if (per_stop > kManyStepsAStop)
    settings.order = std::min(settings.order + (per_stop > kVeryManyStepsAStop ? 4 : 1), highest_order_);
}

}  // namespace pavior
