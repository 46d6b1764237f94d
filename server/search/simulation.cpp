#include "server/search/simulation.h"

#include <cmath>

#include "kernels/arithmetic/float_mode.h"

namespace pavior {
namespace {

constexpr double kTolerance = 1e-13, kAccuracy = 1e-10;

void restart(System& system, int stops_done, std::span<const double> row) {
  const auto columns = static_cast<int>(row.size());
  system.start = system.stops[stops_done - 1].time;
  system.stops.erase(system.stops.begin(), system.stops.begin() + stops_done);
  for (Stop& stop : system.stops) stop.observations_end -= stops_done * columns;
  system.observations.resize(system.stops.size() * columns);
  system.initial = {};
  for (int i = 0; i < system.rhs.states; ++i) {
    system.initial.nodes.push_back({Op::kLinear, -1, -1, -1, {row[i], row[i]}, {}});
    system.initial.results.push_back(i);
  }
}

}  // namespace

// Proved bounds widen over a long horizon although the solution stays accurate, so it starts afresh from the last row
// that is still sharp.
Simulation simulate(System system, Engine& engine) {
  const RoundToNearest mode;
  const std::size_t columns = system.outputs.results.size();
  Simulation simulation;
  while (!system.stops.empty()) {
    const Integrations result = engine.integrate(PackedPlan(system, {Method::kPolynomial, 14}), {&kTolerance, 1});
    const std::span<const double> models = result.models(0);
    int rows = 0;
    for (; (rows + 1) * columns * 2 <= models.size(); ++rows) {
      const double* row = &models[rows * columns * 2];
      double size = kTiny, error = 0;
      for (std::size_t c = 0; c < columns; ++c) {
        size = std::max(size, std::abs(row[2 * c]));
        error = std::max(error, row[2 * c + 1]);
      }
      if (!(error <= size * (rows == 0 ? 1e-3 : kAccuracy) + 1e-100)) break;
      for (std::size_t c = 0; c < columns; ++c) simulation.values.push_back(row[2 * c]);
    }
    const Report& report = result.reports[0];
    if (rows == 0 || report.ending == Ending::kInterrupted) {
      simulation.ending =
          report.observed > 0 && report.ending != Ending::kInterrupted ? Ending::kSingular : report.ending;
      simulation.reached = report.observed > 0 ? system.start.lo : report.reached;
      break;
    }
    restart(system, rows, std::span(simulation.values).last(columns));
  }
  return simulation;
}

}  // namespace pavior
