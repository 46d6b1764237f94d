#include "server/search/bounders/implicit_steps.h"

#include "server/search/bound/settings.h"

namespace pavior {

void take_implicit_steps(Inquiry& inquiry, std::span<const int> chosen) {
  std::map<int, std::vector<int>> by_stages;
  for (const int i : chosen) by_stages[stages_for(inquiry.cells[i]->tolerance)].push_back(i);
  for (const auto& [stages, cells] : by_stages) {
    Settings settings = first_settings(inquiry.system, Method::kStiff);
    settings.order = stages;
    settings.max_steps = kFewSteps;
    inquiry.consult_afresh(settings, cells);
  }
}

void ImplicitSteps::bound(Inquiry& inquiry) {
  take_implicit_steps(inquiry, inquiry.those_that([](const CellFindings& f) {
    return f.is_open() && f.report().ending == Ending::kStiff;
  }));
}

}  // namespace pavior
