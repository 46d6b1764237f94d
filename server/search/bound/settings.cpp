#include "server/search/bound/settings.h"

#include "kernels/tape/layout.h"

namespace pavior {
namespace {

constexpr int kMostVariables = 8;  // with uncertain values; the rest of them widen the remainder

int degree_for(int variables) {
  constexpr int kDegrees[] = {0, 6, 4, 4, 3};
  return variables < std::ssize(kDegrees) ? kDegrees[variables] : variables <= 16 ? 2 : 1;
}

}  // namespace

Settings first_settings(const System& system, Method method) {
  const int wide = system.searched + system.uncertain;
  if (method == Method::kBracket) return {method, lay_out(system.rhs, {}, {}).nonlinear ? 8 : 12, 0, 0};
  if (method == Method::kTaylor) return {method, 8, wide, 1};
  // A cooperative system's remainder follows uncertain values nearly as well as further variables would.
  const int variables = wide > kMostVariables && system.cooperative
                            ? system.searched
                            : std::max(system.searched, std::min(wide, kMostVariables));
  // The derivative of a constraint is a long expression, which plain intervals bound poorly.
  return {.method = method,
          .variables = variables,
          .degree = degree_for(variables),
          .thorough = !system.branches.empty() && system.sides.empty()};
}

}  // namespace pavior
