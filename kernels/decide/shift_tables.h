// Builds and owns `ShiftTables`.
#pragma once

#include <vector>

#include "kernels/decide/pave_job.h"

namespace pavior {

class OwnedShiftTables {
 public:
  OwnedShiftTables(int variables, int degree);
  OwnedShiftTables(const OwnedShiftTables&) = delete;
  OwnedShiftTables& operator=(const OwnedShiftTables&) = delete;

  const ShiftTables& view() const { return view_; }
  int size() const { return sizes_.back(); }
  /// The powers of a monomial.
  const int* powers(int monomial) const {
    return powers_.data() + static_cast<std::ptrdiff_t>(monomial) * view_.variables;
  }

 private:
  std::vector<int> sizes_, powers_, first_step_;
  std::vector<double> factors_;
  std::vector<ShiftStep> steps_;
  ShiftTables view_{};
};

}  // namespace pavior
