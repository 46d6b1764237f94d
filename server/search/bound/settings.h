// The settings with which each method begins.
#pragma once

#include "kernels/tape/packed_plan.h"

namespace pavior {

/// The limit on steps where another method may do better.
constexpr double kFewSteps = 4000;

Settings first_settings(const System& system, Method method);

/// Of the polynomials that an integration with these settings gives.
inline int output_degree(const System& system, const Settings& settings) {
  return system.searched == 0 || settings.method == Method::kBracket ? 0 : settings.degree;
}

}  // namespace pavior
