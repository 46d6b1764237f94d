// A model as the kernels receive it: straight-line programs over states, inputs and time.
#pragma once

#include <vector>

#include "kernels/arithmetic/bounds.h"
#include "kernels/tape/op.h"

namespace pavior {

struct Tape {
  struct Term {
    int node;
    Bounds weight;  ///< does not straddle zero
  };
  struct Instruction {
    Op op = Op::kLinear;
    int a = -1, b = -1, c = -1;
    Bounds constant;
    std::vector<Term> terms;
  };

  /// The states first, in order; operands before their users.
  std::vector<Instruction> nodes;
  int states = 0;
  std::vector<int> results;
  std::vector<Partial> partials;  ///< sorted by row, then column
};

/// The 2n equations of the lower and upper bounds. They read further inputs, which the method sets in each step.
struct BracketingSystem {
  Tape tape;
  int inputs = 0;
  std::vector<Coupling> couplings;
  std::vector<Guard> guards;
};

/// A time at which outputs are observed.
struct Stop {
  Bounds time;
  Bounds since_previous;  ///< exactly zero for a stop at the start
  int observations_end;
};

/// A value of an output, and the range that a measurement allows it.
struct Observation {
  int output;
  Bounds outer;  ///< holds the allowed range: missing it proves a misfit
  Bounds inner;  ///< lies within the allowed range, and may be empty: staying in it proves a fit
};

struct System {
  std::vector<Bounds> inputs;  ///< the searched parameters, the other uncertain values, then narrow ones
  int searched = 0;            ///< inputs whose ranges come from each box
  int uncertain = 0;           ///< further inputs of real width
  bool cooperative = false;    ///< a hint for speed; no proof rests on it

  Tape initial, rhs, outputs;
  BracketingSystem bracketing;

  Bounds start;
  std::vector<Stop> stops;
  std::vector<Observation> observations;
  int outliers = 0;
};

}  // namespace pavior
