#include "server/search/criteria/error_bounds.h"

#include "server/search/bound/findings.h"
#include "server/search/criteria/linear_relaxation.h"

namespace pavior {

Decision ErrorBounds::decide(const CellFindings& findings) const {
  const int broken = findings.count(Verdict::kBroken);
  if (broken > system_.outliers) return Decision::kOutside;
  if (std::ssize(system_.observations) - findings.count(Verdict::kMet) <= system_.outliers) return Decision::kInner;
  return findings.count(Verdict::kUnknown) + broken > system_.outliers ? Decision::kFailed : Decision::kOpen;
}

std::unique_ptr<Relaxation> ErrorBounds::relax(const Cell& cell, const int* interrupt) const {
  return std::make_unique<LinearRelaxation>(cell, system_, interrupt);
}

bool ErrorBounds::pave(const Cell& cell, const PavingRequest& request, const Cpu& cpu, Paved& paved) const {
  const Evidence& evidence = cell.evidence;
  PaveJob job{&evidence.tables->view(),
              system_.observations.data(),
              static_cast<int>(evidence.open.size()),
              evidence.open.data(),
              evidence.models.data(),
              evidence.unknown,
              evidence.spare,
              request.levels,
              {},
              static_cast<int>(request.cuts.size()),
              {},
              request.fine};
  std::ranges::copy(request.halvings, job.halvings);
  std::ranges::copy(request.cuts, job.cut_axes);
  return cpu.pave(job, paved, request.go_on);
}

bool ErrorBounds::inner_is_possible() const {
  return std::ranges::count_if(system_.observations, [](const Observation& o) { return o.inner.lo >= o.inner.hi; }) <=
         system_.outliers;
}

}  // namespace pavior
