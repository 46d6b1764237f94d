// The instructions of a tape.
#pragma once

#include <cstdint>

#include "kernels/arithmetic/bounds.h"

namespace pavior {

/// A new operation needs a derivative (server/model), a case in interval_series.h, and one each in the polynomial
/// method's recurrences.h and remainders.h.
enum class Op : std::uint8_t {
  kState,   ///< state number a
  kInput,   ///< input number a: a quantity that is constant between stops
  kTime,    ///< t
  kLinear,  ///< a constant plus a weighted sum of nodes
  kMul,
  kSquare,
  kDiv,
  kSqrt,
  kExp,
  kLog,
  kSin,
  kCos,
  kTan,
  kSinh,
  kCosh,
  kTanh,
  kAtan,
  kPower,  ///< max(a, 0)^b, which needs b > 0 where a <= 0. Node c is the same where a > 0, and gives the series.

  // Node a where node c is positive, and node b where it is negative.
  kPick,    ///< c is made of inputs that the method or the schedule sets, and is never zero
  kSwitch,  ///< where c is zero, anything between a and b: Filippov's convention
  kMax,     ///< c = a - b
  kAbs,     ///< c = a = -b

  // What a switch with condition a adds to the branch that the sign of c picks.
  kJump,  ///< for kSwitch; b is the first branch less the second
  kKink,  ///< for kMax and kAbs; b is the same difference, which vanishes with a
};

/// An entry of a sparse Jacobian: d result[row] / d column is `node`. Columns count the states, then the inputs.
struct Partial {
  int row;
  int column;
  int node;
};

/// An entry of the stoichiometric matrix N in x' = N v: what a flux adds to a state's rate.
struct Yield {
  int state;
  int flux;
  Bounds weight;
};

/// In a bracketing system, the inputs that say how equation i depends on state j (one for each such `Partial`).
struct Coupling {
  int sign;   ///< positive picks the same bound of j, negative the opposite one; -1 if the sign is always the same
  int slack;  ///< how far the derivative may have the other sign
};

/// In a bracketing system, a place where Rule 1 chooses an end of an input.
struct Guard {
  int row;     ///< the bounding equation
  int source;  ///< the model's input
  int choice;  ///< the input that stands for it in this equation
  int node;    ///< the derivative of the equation by it
};

/// A switch's condition, and the input that tells the Jacobian which branch the polynomial took.
struct Side {
  int node;
  int input;
};

/// A switch at the time lags[lag] + offset, and the input that says on which side of it a piece of a span lies.
struct LaggedSwitch {
  int lag;
  int side;
  Bounds offset;
};

/// A square block of an implicit system's matrix. Its preconditioner is size^2 inputs, row by row.
struct MatrixBlock {
  int size;
  int first_input;
};

}  // namespace pavior
