// Integrates a system in plain floating point, stiff or not. Nothing that it returns is proved.
#pragma once

#include "server/search/points/plain_tape.h"
#include "server/search/points/sparse_lu.h"

namespace pavior {

/// The Rosenbrock method RODAS of Hairer and Wanner, of order 4. Its copies take the same steps, so the differences
/// between neighbouring vectors are smooth. Uncertain values stand at their middles.
class Simulator {
 public:
  /// The system must outlive it. It gives up once `interrupt` is raised.
  Simulator(const System& system, int copies, const int* interrupt = nullptr);

  /// `vectors` has a row of copies for each searched input. Returns how many observations it reached within about
  /// `most_steps` steps between the stops.
  int run(std::span<const double> vectors, double tolerance, int most_steps = 2000);
  /// For each copy.
  const double* value(int observation) const { return &values_[static_cast<std::size_t>(observation) * copies_]; }

  /// Operations so far, roughly.
  double cost() const { return cost_; }
  double cost_of_step() const;
  /// Of a run with a few steps for each stop.
  double usual_cost() const;

 private:
  static constexpr int kStages = 6;

  void set_input(int input, double value);
  void follow_schedule(int row);
  void start();
  void make_consistent();
  void precondition(double time);
  bool advance(double from, double span, double tolerance, int& steps_left);
  double attempt(double time, double length, double tolerance);
  template <int Stage>
  void take_stage(double time, double length, double drift_span);
  void load(PlainTape& tape, const std::vector<double>& states) const;
  void rates(double time, const std::vector<double>& states, std::vector<double>& to);

  const System& system_;
  const int* interrupt_;
  int given_, copies_, n_;  ///< the last of the given copies is repeated, to make whole pairs
  PlainTape initial_, rhs_, outputs_, matrices_, constraints_;
  SparseLu lu_;
  std::vector<double> inputs_, states_, next_, drift_, peaks_, values_;
  std::array<std::vector<double>, kStages> stages_;
  double horizon_ = 0, length_ = 0, cost_ = 0;
};

}  // namespace pavior
