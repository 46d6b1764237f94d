// A model as the kernels receive it: straight-line programs over states, inputs and time.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/arithmetic/bounds.h"
#include "kernels/tape/deferred.h"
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
  int way = 0, here = 0;  ///< the rows of the schedule that hold on that way, and for the stop's observations
};

/// A value of an output, and the range that a measurement allows it.
struct Observation {
  int output;
  Bounds outer;  ///< holds the allowed range: missing it proves a misfit
  Bounds inner;  ///< lies within the allowed range, and may be empty: staying in it proves a fit
};

/// A state, or a weighted sum of states, as the sieve follows it.
struct SieveVariable {
  // Both hold if all the states that are marked start, and are dosed to, zero or above.
  bool nonnegative = false;
  int ceiling = -1;  ///< a variable that, times `factor`, is never below this one
  double factor = 0;
  int forms_end = 0;  ///< its forms follow those of the variable before it
};

/// In the sieve's rates, each face has its path, the inner end of that, and the outer end.
constexpr int kStatesOfPaths = 6;

/// Its states include their doses. Without outputs there is no sieve.
struct SieveSystem {
  std::vector<SieveVariable> variables;  ///< the states, then the sums
  Tape initial;
  Tape doses;  ///< of each variable, so far: linear in the scheduled inputs. Empty if there are none.
  /// Its states are the variables' tubes, then the paths of each variable, the lower face first. A form is a way to
  /// write a variable's rate so that it is affine in the variable's end, and reads it on the path otherwise. Each has
  /// four results: its values at the ends of the paths.
  Tape rates;
  Tape sums;          ///< linear in the variables, and zero
  Tape weighed_sums;  ///< likewise, with weights that are computed from constant inputs
  Tape envelope;      ///< of each state x, an a and a b that write its rate as a + b x
  Tape outputs;
};

/// A term (weight (output - value))^2.
struct Square {
  Bounds value;
  double weight = 0;  ///< not above the true one
};

struct System {
  std::vector<Bounds> inputs;     ///< the searched parameters, the other uncertain values, then narrow ones
  int searched = 0;               ///< inputs whose ranges come from each box
  int uncertain = 0;              ///< further inputs of real width
  std::vector<bool> logarithmic;  ///< of each searched input: a hint, like the next
  bool cooperative = false;       ///< a hint for speed; no proof rests on it
  bool discontinuous = false;     ///< the rates jump where the states cross a switch
  bool schedule_is_wide = false;

  Tape initial, rhs, outputs;
  BracketingSystem bracketing;
  /// f_i on the lower faces and on the upper ones. Its states are those faces, the tube, and each face's algebraic
  /// variables.
  Tape faces;

  // The same rates as N v, for `stiff`.
  Tape fluxes;
  std::vector<Yield> stoichiometry;  ///< sorted by state

  Deferred<SieveSystem> sieve;

  // Switches. `branched` is rhs with each one split into a picked branch and a jump; its results are the jump terms.
  Tape branched;
  std::vector<Side> sides;

  /// If the rates switch at unknown times, one system with nothing but the rates in the rescaled time of `Lags`, their
  /// switches and fluxes, and the next three members. `polynomial` and `stiff` take those in the place of these.
  std::vector<System> rescaled;
  Tape lags;
  std::vector<LaggedSwitch> lagged;  ///< by lag, then offset
  int clock_input = -1;  ///< the first of: the origin, the start, the pace, and each lag's weights in those two

  /// If some states grow together, one system with nothing but the same model in growth coordinates: its three tapes,
  /// its fluxes and the next member. It serves only to rule out.
  Deferred<std::vector<System>> growth;
  std::vector<bool> gives_logarithm;  ///< for each output, whether it stands for its natural logarithm

  // Implicit and algebraic equations. The algebraic variables are the last states, and rhs has their derivatives too.
  Tape matrices;
  std::vector<MatrixBlock> blocks;
  Tape constraints;
  int damping_input = -1;  ///< the rate at which rhs pulls the constraints back to zero; no solution depends on it
  std::vector<Bounds> branches;  ///< the boxes that pick the algebraic variables' solution at the start
  /// Of each of those solutions: a half-line in which the model takes it to lie, or the whole line.
  std::vector<Bounds> branch_signs;

  // Inputs that change from stop to stop. Their entries in `inputs` hold all their values.
  std::vector<int> scheduled;
  std::vector<Bounds> schedule;  ///< rows with a range for each of them
  /// Those that change from observation to observation. They join `scheduled` once the stops are known.
  std::vector<int> predictors;

  Bounds start;
  std::vector<Stop> stops;
  std::vector<Observation> observations;
  int outliers = 0;
  /// Empty, or a term for each observation. The terms of a solution that fits sum to at most 1; there are no outliers.
  std::vector<Square> squares;

  /// Each experiment alone, with the same searched inputs. One may rule a box out where another cannot be integrated.
  std::vector<System> experiments;

  /// Whether an input keeps one value through all stops and observations.
  bool is_constant(int input) const {
    return std::ranges::count(scheduled, input) + std::ranges::count(predictors, input) == 0;
  }

  /// Whether even a single vector has more than one solution.
  bool is_uncertain() const { return uncertain > 0 || schedule_is_wide; }

  /// Whether a method sets inputs of the rates anew in each step: a preconditioner, the damping, the side of a switch.
  /// Every other input keeps its range for as long as a row of the schedule holds.
  bool has_step_inputs() const { return !blocks.empty() || damping_input >= 0 || !sides.empty(); }

  /// Whether the rates lack a derivative somewhere: on a switch, or where the base of a power is zero.
  bool has_corners() const {
    return !sides.empty() || std::ranges::count(rhs.nodes, Op::kPower, &Tape::Instruction::op) > 0;
  }
};

}  // namespace pavior
