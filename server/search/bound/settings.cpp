#include "server/search/bound/settings.h"

#include <fmt/core.h>

#include "common/input_error.h"
#include "kernels/tape/layout.h"
#include "kernels/tape/monomials.h"

namespace pavior {
namespace {

constexpr int kMostVariables = 8;  // with uncertain values; the rest of them widen the remainder

int degree_for(int variables) {
  constexpr int kDegrees[] = {0, 6, 4, 4, 3};
  return variables < std::ssize(kDegrees) ? kDegrees[variables] : variables <= 16 ? 2 : 1;
}

// `stiff` keeps dense matrices of states by states, and of states by fluxes.
constexpr std::size_t kMostStiffStates = 200, kMostStiffFluxes = 2000;
/// Besides one for each stop: mostly those of the first transient, and of the decades after it.
constexpr double kUsualImplicitSteps = 60;

bool allows_implicit_steps(const System& system) {
  return static_cast<std::size_t>(system.rhs.states) <= kMostStiffStates &&
         system.fluxes.results.size() <= kMostStiffFluxes;
}

}  // namespace

int stages_for(double tolerance) { return tolerance > 1e-6 ? 4 : tolerance > 1e-10 ? 6 : 8; }

double break_even_steps(const System& system) {
  if (!allows_implicit_steps(system) || system.rhs.states == 0) return kInfinity;
  Settings implicit = first_settings(system, Method::kStiff);
  implicit.order = stages_for(1);
  return (kUsualImplicitSteps + static_cast<double>(system.stops.size())) * PackedPlan(system, implicit).step_cost() /
         PackedPlan(system, first_settings(system, Method::kPolynomial)).step_cost();
}

bool suits_roots_at_zero(const System& system) {
  return allows_implicit_steps(system) && std::ranges::count(system.rhs.nodes, Op::kPower, &Tape::Instruction::op) > 0;
}

std::size_t most_boxes_of_batch(const System& system, int degree) {
  constexpr std::size_t kBatchBytes = 64U << 20;
  const std::size_t bytes = system.observations.size() * (monomial_count(system.searched, degree) + 1) * sizeof(double);
  return std::clamp<std::size_t>(kBatchBytes / bytes / 8 * 8, 8, 1U << 16);
}

Settings first_settings(const System& system, Method method) {
  const int wide = system.searched + system.uncertain;
  if (method == Method::kBracket) return {method, lay_out(system.rhs, {}, {}).nonlinear ? 8 : 12, 0, 0};
  if (method == Method::kTaylor) return {method, 8, wide, 1};
  // A cooperative system's remainder follows uncertain values nearly as well as further variables would.
  const int variables = wide > kMostVariables && system.cooperative
                            ? system.searched
                            : std::max(system.searched, std::min(wide, kMostVariables));
  if (method == Method::kStiff) {
    if (allows_implicit_steps(system)) return {method, 6, variables, degree_for(variables)};
    throw InputError({}, fmt::format("the method 'stiff' takes at most {} states and {} fluxes; use 'auto'",
                                     kMostStiffStates, kMostStiffFluxes));
  }
  // The derivative of a constraint is a long expression, which plain intervals bound poorly.
  return {.method = method,
          .variables = variables,
          .degree = degree_for(variables),
          .modelled_jacobian = !system.branches.empty() && system.sides.empty()};
}

}  // namespace pavior
