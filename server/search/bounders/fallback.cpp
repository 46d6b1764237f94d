#include "server/search/bounders/fallback.h"

#include "server/search/archive.h"

namespace pavior {
namespace {

/// Deciding a failed cell saves about so many integrations of its descendants. A method may spend what it has saved,
constexpr double kDescendants = 8;
/// and this share of the leading method's cost on trying.
constexpr double kTrialShare = 0.03;

}  // namespace

void Fallback::bound(Inquiry& inquiry) {
  const Experience& known = inquiry.experience;
  Integrator& integrator = inquiry.integrator;
  const double credit =
      decided_ * kDescendants * known.lead_cost / known.lead_boxes + kTrialShare * known.lead_cost - spent_;
  std::vector<int> chosen = inquiry.those_that(&CellFindings::failed);
  if (chosen.empty() || !(credit > 0)) return;
  const double each = integrator.plan(inquiry.system, settings_).step_cost() * known.lead_cost / known.lead_boxes /
                      integrator.plan(inquiry.system, known.lead).step_cost();
  const auto affordable = static_cast<std::size_t>(std::min(credit / each, 1e9));
  // Fewer boxes than lanes cost as much as a whole group.
  if (affordable < std::min<std::size_t>(chosen.size(), 4)) return;
  chosen.resize(std::min(chosen.size(), (affordable + 7) / 8 * 8));

  const double before = integrator.cost();
  inquiry.consult(settings_, chosen);
  spent_ += integrator.cost() - before;
  for (const int i : chosen) decided_ += inquiry.findings[i].is_open() ? 0 : 1;
}

void Fallback::transfer(Archive& archive) { archive(spent_, decided_); }

}  // namespace pavior
