#include "kernels/decide/shift_tables.h"

#include <cmath>

#include "kernels/tape/monomials.h"

namespace pavior {

OwnedShiftTables::OwnedShiftTables(int variables, int degree) {
  view_.variables = variables;
  view_.degree = degree;
  for (int q = 0; q <= degree; ++q) sizes_.push_back(monomial_count(variables, q));
  std::vector<int> scratch(variables);
  for (int m = 0; m < size(); ++m) {
    monomial_powers(m, variables, scratch.data());
    powers_.insert(powers_.end(), scratch.begin(), scratch.end());
  }
  for (int v = 0; v < variables; ++v) {
    for (int m = 0; m < size(); ++m) factors_.push_back(std::ldexp(1.0, -powers(m)[v]));
    for (int q = 0; q <= degree; ++q) {
      first_step_.push_back(static_cast<int>(steps_.size()));
      // Horner's shift: pass j runs down each line of monomials as far as the power j.
      for (int pass = 0; pass < q; ++pass) {
        for (int m = sizes_[q] - 1; m > 0; --m) {
          if (powers(m)[v] <= pass) continue;
          scratch.assign(powers(m), powers(m) + variables);
          --scratch[v];
          steps_.push_back({monomial_index(scratch.data(), variables), m});
        }
      }
    }
  }
  first_step_.push_back(static_cast<int>(steps_.size()));
  view_ = {variables, degree, sizes_.data(), factors_.data(), first_step_.data(), steps_.data()};
}

}  // namespace pavior
