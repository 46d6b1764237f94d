#include "server/search/bounders/many_steps.h"

#include "server/search/bound/settings.h"

namespace pavior {

// Stiff cells may also grow too wide first, so once a single point has been stiff, all that fail get the faces. Where
// the sieve has run, they add nothing, and implicit steps were too many only because the cell is wide.
void ManySteps::bound(Inquiry& inquiry) {
  constexpr Settings kFaces{.method = Method::kBracket, .order = 1, .max_steps = kFewSteps};
  const auto stiff = [](const CellFindings& f) {
    return f.failed() && f.report().ending == Ending::kTooManySteps && !(f.is_sieved && f.method == Method::kStiff);
  };
  const auto suspect = [&](const CellFindings& f) {
    return !f.is_sieved && (stiff(f) || (inquiry.experience.met_stiffness && f.failed()));
  };
  if (std::ranges::any_of(inquiry.findings, suspect)) alone_.rule_out(inquiry, [&](const System&) { return kFaces; });
  inquiry.consult(kFaces, inquiry.those_that(suspect));
  Settings patient = inquiry.experience.lead;
  patient.max_steps = Settings{}.max_steps;
  patient.stiff_steps = kInfinity;
  patient.order = std::max(patient.order, Settings{}.order);  // or a low order would pass for stiffness
  inquiry.consult_afresh(patient, inquiry.those_that(stiff));
}

}  // namespace pavior
