// Evaluates a tape in plain floating point, on several copies at once.
#pragma once

#include <span>

#include "kernels/tape/tape.h"
#include "server/search/points/pairs.h"

namespace pavior {

/// A node's value is a row with a number for each copy, in whole pairs. The tape must outlive it.
class PlainTape {
 public:
  PlainTape(const Tape& tape, int copies);

  /// The first rows are the states, for the caller to set.
  double* row(int node) { return values_.data() + static_cast<std::ptrdiff_t>(node) * width_; }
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
  /// A node, with the places of its rows.
  struct Step {
    Op op;
    int w, a, b, c;
    int first_term, terms;
    double constant;
  };
  struct Term {
    int place;
    double weight;
  };

  Step step_of(int node);
  void run(std::span<const Step> steps, double time);
  void apply_function(const Step& step);

  const Tape& tape_;
  int copies_, width_;
  std::vector<int> inputs_;
  std::vector<Step> constant_, for_results_, for_partials_;
  std::vector<Term> terms_;
  std::vector<double> values_;
  bool reads_time_ = false;
  double operations_ = 0;
};

}  // namespace pavior
