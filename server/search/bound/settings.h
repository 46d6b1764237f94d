// The settings with which each method begins.
#pragma once

#include "kernels/tape/packed_plan.h"

namespace pavior {

/// The limit on steps where another method may do better.
constexpr double kFewSteps = 4000;

/// Throws `InputError` if the system is too large for the method.
Settings first_settings(const System& system, Method method);

/// Of the collocation in `stiff`.
int stages_for(double tolerance);

/// The explicit steps that cost as much as an integration by `stiff`: infinite if the system is too large for that.
double break_even_steps(const System& system);

/// Whether `stiff` is worth trying where explicit steps are stuck.
bool suits_roots_at_zero(const System& system);

/// So that their models, of this degree, take some tens of megabytes.
std::size_t most_boxes_of_batch(const System& system, int degree);

/// Of the polynomials that an integration with these settings gives.
inline int output_degree(const System& system, const Settings& settings) {
  return system.searched == 0 || settings.method == Method::kBracket ? 0 : settings.degree;
}

}  // namespace pavior
