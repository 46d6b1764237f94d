#include "server/search/points/point_prover.h"

#include <cmath>

namespace pavior {
namespace {

/// Of a unit step, times the objective's accuracy: so small that the box's width costs nothing beside the truncation.
constexpr double kWitnessRadius = 0x1p-16;
/// The validated integration is this much more accurate than the simulations.
constexpr double kProofAccuracy = 0x1p-8;

System with_free_observations(System system) {
  for (Observation& o : system.observations) o = {o.output, {-kInfinity, kInfinity}, {kInfinity, -kInfinity}};
  system.experiments.clear();
  system.outliers = 0;
  return system;
}

}  // namespace

PointProver::PointProver(const Landscape& landscape, std::optional<Method> method, Engine& engine)
    : objective_(landscape.objective),
      free_(with_free_observations(landscape.system)),
      criterion_(free_),
      schedule_(criterion_, method, engine, ledger_, BoxSizes::kPoints) {}

std::vector<ProvedFit> PointProver::prove(std::span<const Fit> fits) {
  std::vector<Cell> cells(fits.size());
  std::vector<Cell*> round;
  for (std::size_t k = 0; k < fits.size(); ++k) {
    for (int v = 0; v < free_.searched; ++v) {
      const double x = fits[k].vector[v];
      const double radius = std::max(fits[k].units[v] * objective_.accuracy() * kWitnessRadius, std::abs(x) * 0x1p-48);
      cells[k].box.push_back({std::max(x - radius, free_.inputs[v].lo), std::min(x + radius, free_.inputs[v].hi)});
    }
    cells[k].tolerance = std::max(objective_.accuracy() * kProofAccuracy, 1e-15);
    round.push_back(&cells[k]);
  }
  schedule_.bound(round, false, [](Cell&) {});
  std::vector<ProvedFit> proved;
  for (std::size_t k = 0; k < fits.size(); ++k) {
    std::vector<Bounds> outputs(free_.observations.size(), {-kInfinity, kInfinity});
    const ModelledBox modelled = cells[k].modelled(free_);
    for (std::size_t j = 0; j < modelled.open.size(); ++j)
      outputs[modelled.open[j].index] = model_range(modelled.model(j));
    proved.push_back({fits[k].vector, cells[k].box, objective_.bound(outputs)});
  }
  return proved;
}

}  // namespace pavior
