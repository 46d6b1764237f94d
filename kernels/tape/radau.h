// The numbers of Radau IIA collocation.
#pragma once

#include <vector>

namespace pavior {

/// With more, the powers of tau lose too many digits.
constexpr int kMostStages = 8;

/// A `Radau` before it is packed into a plan.
struct RadauTables {
  std::vector<double> nodes, minus_derivative, eigenvalues, to_modes, from_modes, to_powers, to_chebyshev;
};

/// For an even number of stages. Only the basic operations are used, so the bits are the same everywhere.
RadauTables radau_tables(int stages);

}  // namespace pavior
