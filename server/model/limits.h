// The sizes past which a job is refused. docs/job-file.md lists them.
#pragma once

#include <cstddef>

namespace pavior::limits {

constexpr std::size_t kStates = 2000;
constexpr std::size_t kParameters = 32;
constexpr std::size_t kNames = 20000;
constexpr std::size_t kMeasurements = 1000000;
constexpr std::size_t kTableValues = 2000000;  ///< in a table that the server computes
constexpr std::size_t kPredictedValues = 100000;
constexpr std::size_t kExperiments = 200;
constexpr std::size_t kDoses = 100000;            ///< in an experiment
constexpr std::size_t kSettings = 200;            ///< of those doses; the Jacobian grows with their square
constexpr std::size_t kScheduleValues = 4000000;  ///< changes of inputs and doses, times the values that they set
constexpr std::size_t kExactRows =
    200000;                         ///< of an input on which conditions are decided; a longer one is not refused
constexpr std::size_t kBlock = 32;  ///< algebraic variables, and derivatives coupled to each other
constexpr std::size_t kLineLength = 100000;  ///< bytes in one equation or expression
constexpr int kNesting = 200;
constexpr std::size_t kCalls = 200000;  ///< of the job's own functions, with different arguments
constexpr std::size_t kNumberLength = 400;
constexpr std::size_t kFractionBits = 1U << 16;  ///< of an exact constant that the equations compute
constexpr std::size_t kOperations = 2000000;     ///< in a model and its derivatives

}  // namespace pavior::limits
