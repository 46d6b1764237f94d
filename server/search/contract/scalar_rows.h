// Lends the host's arrays to estimates that are written for lanes.
#pragma once

#include <span>

#include "kernels/arithmetic/scalar.h"
#include "kernels/methods/workspace.h"

namespace pavior {

inline Row<Scalar> row_of(std::span<double> numbers) { return {reinterpret_cast<Scalar*>(numbers.data())}; }

}  // namespace pavior
