// Builds and owns a plan.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "kernels/tape/plan.h"

namespace pavior {

struct Settings {
  Method method = Method::kPolynomial;
  int order = 8;      ///< in time; for `bracket`, 1 takes only the steps of `Faces`
  int variables = 0;  ///< how many of the first inputs the method follows as variables
  int degree = 0;     ///< in those variables; for `taylor`, 0 gives ranges and 1 affine outputs
  bool give_up = true;
  double max_steps = 1e5;  ///< besides a few for each stop

  // For `polynomial`.
  bool chebyshev = false;
  bool ellipsoid = true;           ///< unless the system is cooperative or large
  bool modelled_jacobian = false;  ///< a Jacobian in polynomial models, and more parts to a step

  bool turned = false;     ///< for `polynomial` and `stiff`: the boxes are turned, see `box_size`
  bool contracts = false;  ///< for turned boxes, with a degree of 1 or more: see `result_size`
  int pruning = 0;         ///< for `taylor`
  bool brief = false;      ///< for the sieve: it gives its tail alone, and each box says where to stop

  /// `polynomial` ends a box whose fastest decay would force more steps than this on it.
  double stiff_steps = kInfinity;

  friend auto operator<=>(const Settings&, const Settings&) = default;
};

class PackedPlan {
 public:
  PackedPlan(const System& system, const Settings& settings);
  /// From the `bytes` of another, which it trusts.
  explicit PackedPlan(std::span<const std::byte> bytes) : bytes_(bytes.begin(), bytes.end()) {}

  const Plan& operator*() const { return *reinterpret_cast<const Plan*>(bytes_.data()); }
  const Plan* operator->() const { return &**this; }
  std::span<const std::byte> bytes() const { return bytes_; }

  /// Multiplications in one step, roughly: the measure by which the search compares methods.
  double step_cost() const { return (*this)->step_cost; }

 private:
  std::vector<std::byte> bytes_;
};

}  // namespace pavior
