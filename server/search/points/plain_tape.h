// Evaluates a tape in plain floating point, on several copies at once.
#pragma once

#include <span>

#include "kernels/tape/tape.h"

namespace pavior {

/// A node's value is a row with a number for each copy. The tape must outlive it.
class PlainTape {
 public:
  PlainTape(const Tape& tape, int copies);

  /// The first rows are the states, for the caller to set.
  double* row(int node) { return values_.data() + static_cast<std::ptrdiff_t>(node) * copies_; }
  const double* result(int i) { return row(tape_.results[i]); }

  /// Computes all that depends on the inputs alone, from a row for each.
  void set_inputs(std::span<const double> inputs);
  /// Then the results,
  void evaluate(double time) { run(for_results_, time); }
  /// and then the partial derivatives by the states.
  void differentiate(double time) { run(for_partials_, time); }

  bool reads_time() const { return reads_time_; }
  /// Of `evaluate`, for one copy.
  double operations() const { return operations_; }

 private:
  void run(std::span<const int> nodes, double time);

  const Tape& tape_;
  int copies_;
  std::vector<int> constant_, for_results_, for_partials_;
  std::vector<double> values_;
  bool reads_time_ = false;
  double operations_ = 0;
};

}  // namespace pavior
