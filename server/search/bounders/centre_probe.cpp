#include "server/search/bounders/centre_probe.h"

#include <cmath>

#include "server/search/bound/settings.h"

namespace pavior {
namespace {

/// A probe must not mistake its own truncation in time for a limit of the model.
constexpr double kProbeTolerance = 0x1p-10;

/// Where remainders may be all rounding error.
bool is_tiny(const Box& box) {
  return std::ranges::all_of(box, [](Bounds side) { return width(side) <= 0x1p-16 * magnitude(side); });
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
    open.irreducible = open.index < report.observed ? std::min(probe.model(open.index).back(), remainder) : 0;
  }
}

/// Returns whether some centre needed implicit steps.
bool probe(Integrator& integrator, const System& system, const Settings& settings, std::span<Cell* const> cells) {
  if (cells.empty()) return false;
  BoxList centres;
  for (const Cell* cell : cells) centres.add(centre_of(cell->box), cell->tolerance * kProbeTolerance);
  const Integrations results = integrator.run(system, settings, centres);
  std::vector<Cell*> stiff;
  for (std::size_t k = 0; k < cells.size(); ++k)
    results.reports[k].ending == Ending::kStiff ? stiff.push_back(cells[k])
                                                : add_probe(cells[k]->evidence, {&results, k});
  Settings implicit = settings;
  implicit.method = Method::kStiff;
  implicit.order = stages_for(Cell::kFirstTolerance * kProbeTolerance);
  probe(integrator, system, implicit, stiff);
  return !stiff.empty();
}

}  // namespace

void CentreProbe::review(Inquiry& inquiry) {
  if (inquiry.suspect_model) probe_failures(inquiry);
  probe_remainders(inquiry);
}

void CentreProbe::probe_failures(Inquiry& inquiry) const {
  std::vector<Cell*> failed;
  std::ranges::copy_if(inquiry.cells, std::back_inserter(failed), [](Cell* cell) {
    return cell->evidence.failed() && cell->evidence.centre != Ending::kMisfit && !cell->evidence.deferred;
  });
  const System& system = inquiry.system;
  const Settings& lead = inquiry.experience.lead;
  const bool plain = system.uncertain == 0 && lead.method == Method::kPolynomial;
  Settings at_point = plain ? Settings{.modelled_jacobian = lead.modelled_jacobian} : lead;
  at_point.order = std::max(lead.order, Settings{}.order);
  at_point.give_up = !plain;
  at_point.stiff_steps = lead.stiff_steps;
  inquiry.experience.met_stiffness |= probe(inquiry.integrator, system, at_point, failed);
  for (const Cell* cell : failed) inquiry.experience.met_stiffness |= cell->evidence.centre == Ending::kTooManySteps;
  std::erase_if(failed, [](const Cell* cell) { return cell->evidence.centre != Ending::kSingular; });
  if (any_method_ && system.has_corners())
    probe(inquiry.integrator, system, first_settings(system, Method::kTaylor), failed);
}

void CentreProbe::probe_remainders(Inquiry& inquiry) {
  std::vector<Cell*> chosen;
  std::ranges::copy_if(inquiry.cells, std::back_inserter(chosen), [&](const Cell* cell) {
    return cell->is_open() && !cell->evidence.failed() && (inquiry.system.is_uncertain() || is_tiny(cell->box));
  });
  if (!chosen.empty() && lenient_.stops.empty()) {
    lenient_ = inquiry.system;
    lenient_.outliers = static_cast<int>(lenient_.observations.size());
  }
  probe(inquiry.integrator, lenient_, inquiry.experience.lead, chosen);
}

}  // namespace pavior
