// Runs a kernel on boxes of a test's choosing.
#pragma once

#include "kernels/decide/turned_box.h"
#include "tests/support/jobs.h"
#include "tests/support/real.h"

namespace pavior::test {

class Integration {
 public:
  Integration(const System& system, const Settings& settings, const std::vector<Box>& boxes, double tolerance);
  /// The charts count only if the settings say so.
  Integration(const System& system, const Settings& settings, const std::vector<TurnedBox>& boxes, double tolerance);

  /// Fills the results.
  void run(const Cpu& cpu = Cpu::named("auto")) const { cpu.integrate(batch, 0, batch.count); }

  std::span<const double> model(int box, int observation) const;
  /// The value of a model's polynomial at a point of its box.
  Real polynomial_at(int box, int observation, std::span<const double> point) const;
  /// Likewise at these coordinates.
  Real polynomial_in(int box, int observation, std::span<const Real> s) const;

  PackedPlan plan;
  Batch batch;

 private:
  std::vector<double> boxes_, models_;
  std::vector<Report> reports_;
};

/// A turned box with these slopes, row by row, in which a point of `box` has the coordinates s.
TurnedBox turned_around(const Box& box, std::span<const double> point, std::span<const double> slopes,
                        std::span<const double> s);

/// A method's first settings, for a box that must reach the horizon.
Settings patient(const System& system, Method method);

}  // namespace pavior::test
