#include "server/analysis/simulation.h"

#include <algorithm>
#include <cmath>

#include "kernels/arithmetic/float_mode.h"
#include "server/search/bound/settings.h"

namespace pavior {
namespace {

void restart(System& system, int rows_done, std::span<const double> row) {
  const int done = rows_done * static_cast<int>(row.size());
  const auto last = std::ranges::find(system.stops, done, &Stop::observations_end);
  system.start = last->time;
  system.stops.erase(system.stops.begin(), last + 1);
  for (Stop& stop : system.stops) stop.observations_end -= done;
  system.observations.resize(system.observations.size() - done);
  // The algebraic variables go on as the solution of their differentiated equations.
  system.branches.clear();
  system.constraints = {};
  system.initial = {};
  for (int i = 0; i < system.rhs.states; ++i) {
    system.initial.nodes.push_back({Op::kLinear, -1, -1, -1, {row[i], row[i]}, {}});
    system.initial.results.push_back(i);
  }
}

/// Puts a row before the first one, `part` after the start.
void add_waypoint(System& system, double part) {
  const int columns = static_cast<int>(system.outputs.results.size());
  Stop waypoint = system.stops[0];
  const double rest = waypoint.since_previous.hi - part, time = system.start.hi + part;
  waypoint = {{time, time}, {part, part}, 0, waypoint.way, waypoint.way};
  system.stops[0].since_previous = {rest, rest};
  system.stops.insert(system.stops.begin(), waypoint);
  for (Stop& stop : system.stops) stop.observations_end += columns;
  const std::vector<Observation> row(system.observations.begin(), system.observations.begin() + columns);
  system.observations.insert(system.observations.begin(), row.begin(), row.end());
}

// Proved bounds widen over a long horizon although the solution stays accurate, so it starts afresh from the last row
// that is still sharp. Where not even the next row is, it goes by way of a row that it does not report.
Simulation follow(System system, Method method, Engine& engine) {
  const std::size_t columns = system.outputs.results.size();
  const bool smooth = method != Method::kBracket && system.sides.empty();
  Settings settings{.method = method, .order = 14, .give_up = false, .max_steps = 2e6};
  settings.stiff_steps = std::max(break_even_steps(system), kFewSteps);
  const double tolerance = smooth ? 1e-13 : 1e-10, accuracy = smooth ? 1e-10 : 1e-6;
  const double loosest = smooth ? 1e-8 : 1e-3, shortest = (system.stops.back().time.hi - system.start.lo) * 1e-6;
  Simulation simulation;
  double size = kTiny;
  for (int hidden = 0; !system.stops.empty();) {
    const Integrations result = engine.integrate(PackedPlan(system, settings), {&tolerance, 1});
    if (result.reports[0].ending == Ending::kStiff) {
      settings.method = Method::kStiff;
      continue;
    }
    const std::span<const double> models = result.models(0);
    std::vector<double> last(columns);
    int rows = 0;
    for (; (rows + 1) * columns * 2 <= models.size(); ++rows) {
      const double* row = &models[rows * columns * 2];
      double error = 0, largest = size;
      for (std::size_t c = 0; c < columns; ++c) {
        largest = std::max(largest, std::abs(row[2 * c]));
        error = std::max(error, row[2 * c + 1]);
      }
      // A row at the start errs by rounding alone, and may have no size to compare that with.
      const bool at_start = rows == 0 && system.stops[0].since_previous.hi == 0 && error < loosest;
      if (!at_start && !(error <= largest * (rows == 0 ? loosest : accuracy) + 1e-100)) break;
      size = largest;
      for (std::size_t c = 0; c < columns; ++c) last[c] = row[2 * c];
      if (rows >= hidden) simulation.values.insert(simulation.values.end(), last.begin(), last.end());
    }
    const Report& report = result.reports[0];
    const double part = std::min(report.reached - system.start.hi, system.stops[0].since_previous.hi) / 2;
    const bool hopeless = report.ending == Ending::kTooManySteps || part <= shortest;
    if (report.ending == Ending::kInterrupted || (rows == 0 && hopeless)) {
      simulation.ending = report.ending == Ending::kComplete ? Ending::kSingular : report.ending;
      simulation.reached = report.observed > 0 ? system.start.lo : report.reached;
      break;
    }
    rows > 0 ? restart(system, rows, last) : add_waypoint(system, part);
    hidden = rows > 0 ? std::max(hidden - rows, 0) : hidden + 1;
  }
  return simulation;
}

}  // namespace

Simulation simulate(const System& system, Engine& engine) {
  const RoundToNearest mode;
  const bool smooth = system.sides.empty();
  Simulation simulation{{}, Ending::kSingular};
  const auto after = [&](Ending ending, bool suits, Method method) {
    if (simulation.ending == ending && suits) simulation = follow(system, method, engine);
  };
  after(Ending::kSingular, smooth, Method::kPolynomial);
  after(Ending::kSingular, smooth && suits_roots_at_zero(system), Method::kStiff);
  // Only `bracket` stays sharp on a sliding surface, while a root rests at zero, and where an output starts at the very
  // end of its domain, as acos(1 - t) does. Its steps there are of first order.
  after(Ending::kSingular, system.has_corners() || simulation.values.empty(), Method::kBracket);
  after(Ending::kTooManySteps, !smooth && break_even_steps(system) < kInfinity, Method::kStiff);
  return simulation;
}

}  // namespace pavior
