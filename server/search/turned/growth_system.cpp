#include "server/search/turned/growth_system.h"

#include "kernels/decide/turned_box.h"
#include "server/search/cell.h"

namespace pavior {
namespace {

/// A measurement whose range spans less, in powers of e, keeps a group's size as close as its polynomials need.
constexpr double kTightRange = 0.6;

/// Only a logarithm cuts a piece on which the size spans decades. A model's own are taken for decimal ones.
bool has_loose_measurements(const System& system) {
  const bool logarithmic = std::ranges::count(system.outputs.nodes, Op::kLog, &Tape::Instruction::op) > 0;
  const auto is_tight = [&](const Observation& o) {
    if (system.growth->front().gives_logarithm[o.output]) return width(o.outer) < kTightRange * magnitude(o.outer);
    return logarithmic && kPowersOfDecade * width(o.outer) < kTightRange;
  };
  return 4 * std::ranges::count_if(system.observations, is_tight) < std::ssize(system.observations);
}

}  // namespace

System in_growth_coordinates(const System& system) {
  constexpr Bounds kNothing{kInfinity, -kInfinity};
  const System& growth = system.growth->front();
  System whole = system;
  whole.initial = growth.initial;
  whole.rhs = growth.rhs;
  whole.outputs = growth.outputs;
  whole.fluxes = growth.fluxes;
  whole.stoichiometry = growth.stoichiometry;
  whole.gives_logarithm = growth.gives_logarithm;
  whole.cooperative = false;
  whole.observations.clear();
  const auto first_size = static_cast<int>(growth.gives_logarithm.size());
  const int sizes_end = has_loose_measurements(system) ? static_cast<int>(growth.outputs.results.size()) : 0;
  int next = 0;
  for (Stop& stop : whole.stops) {
    for (; next < stop.observations_end; ++next) {
      const auto [output, outer, inner] = system.observations[next];
      whole.observations.push_back({output, growth.gives_logarithm[output] ? logarithms_of(outer) : outer, kNothing});
    }
    for (int size = first_size; size < sizes_end; ++size)
      whole.observations.push_back({size, {-kInfinity, kInfinity}, kNothing});
    stop.observations_end = static_cast<int>(whole.observations.size());
  }
  return whole;
}

}  // namespace pavior
