// Runs a kernel on boxes of a test's choosing.
#pragma once

#include "tests/support/jobs.h"
#include "tests/support/real.h"

namespace pavior::test {

class Integration {
 public:
  Integration(const System& system, const Settings& settings, const std::vector<Box>& boxes, double tolerance);

  /// Fills the results.
  void run(const Cpu& cpu = Cpu::named("auto")) const { cpu.integrate(batch, 0, batch.count); }

  std::span<const double> model(int box, int observation) const;
  /// The value of a model's polynomial at a point of its box.
  Real polynomial_at(int box, int observation, std::span<const double> point) const;

  PackedPlan plan;
  Batch batch;

 private:
  std::vector<double> boxes_, models_;
  std::vector<Report> reports_;
};

/// A method's first settings, for a box that must reach the horizon.
Settings patient(const System& system, Method method);

}  // namespace pavior::test
