#include "server/search/bounders/experiments_alone.h"

#include <numeric>

#include "server/search/archive.h"
#include "server/search/bound/settings.h"

namespace pavior {

ExperimentsAlone::ExperimentsAlone(const System& system)
    : experiments_(system.experiments), turns_(experiments_.size()) {
  for (System& experiment : experiments_) experiment.outliers = system.outliers;
  std::iota(turns_.begin(), turns_.end(), 0);
}

void ExperimentsAlone::bound(Inquiry& inquiry) {
  rule_out(inquiry,
           [&](const System& experiment) { return first_settings(experiment, inquiry.experience.lead.method); });
}

void ExperimentsAlone::rule_out(Inquiry& inquiry, const std::function<Settings(const System&)>& settings_for) {
  for (auto turn = turns_.begin(); turn != turns_.end(); ++turn) {
    const std::vector<int> chosen = inquiry.those_that(&CellFindings::failed);
    if (chosen.empty()) return;
    const System& experiment = experiments_[*turn];
    Settings settings = settings_for(experiment);
    settings.max_steps = kFewSteps;
    const Integrations results = inquiry.integrator.run(experiment, settings, inquiry.boxes(chosen));
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      if (results.reports[k].ending == Ending::kMisfit) inquiry.findings[chosen[k]].rule_out();
    }
    if (inquiry.those_that(&CellFindings::failed).size() < chosen.size()) std::rotate(turns_.begin(), turn, turn + 1);
  }
}

void ExperimentsAlone::transfer(Archive& archive) { archive(turns_); }

}  // namespace pavior
