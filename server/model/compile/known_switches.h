// Decides, as they are written, the switches that depend on time, exact inputs and constants alone.
#pragma once

#include "server/model/equations/model.h"

namespace pavior {

/// The times at which the values of an expression matter.
enum class Moments : std::uint8_t {
  kStart,      ///< t0
  kAlmostAll,  ///< single times do not: for a rate
  kAll,
};

/// The roots with each such switch replaced by its branch, or by a pick on a schedule that is added to the model. Where
/// only a condition's zeros are known, as in k*u > 0, it is moved off the switch to the side that was written.
std::vector<Expr> decide_known_switches(Model& model, std::span<const Expr> roots, Moments moments);

}  // namespace pavior
