// What goes into and comes out of an integration kernel.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/tape/plan.h"

namespace pavior {

enum class Ending : std::int32_t {
  kComplete,      ///< every observation is enclosed
  kMisfit,        ///< more measurements are broken than may be
  kTooWide,       ///< the bounds stopped saying anything
  kSingular,      ///< no step could be proved: blow-up, a pole, or the edge of a function's domain
  kTooManySteps,  ///< stiff, or oscillating very fast
  kInterrupted,
  kLost,   ///< no worker lived to finish it
  kStiff,  ///< explicit steps would pass `Settings::stiff_steps`
};

struct Report {
  Ending ending;
  std::int32_t observed;  ///< the observations before this one have models
  double steps;           ///< attempted
  double demand;          ///< how many steps it would take if observations did not shorten them
  double reached;         ///< an estimate of the last time
  double time_share;      ///< an estimate of the share of the remainder that shorter steps would remove
  double on_switch;       ///< an estimate of the share of the time in which a switch was within reach
};

/// The numbers that describe one box: lo and hi of each searched parameter, then the relative tolerance in time.
/// In a turned box each parameter then has a centre, a slack and a slope for each s. The models are then in these
/// s, and hold for each p of the box and each s for which p is within the slack of centre + slopes s.
PAVIOR_INLINE std::size_t box_size(const Plan& plan) {
  const auto d = static_cast<std::size_t>(plan.searched);
  return 2 * d + 1 + (plan.turned ? d * (d + 2) : 0);
}

/// An observation's model: the coefficients of a polynomial P in s, then a remainder r. For each p in the box and each
/// sub-box that holds it there is an s in that sub-box's share of [-1, 1]^d with |output(p) - P(s)| <= r.
PAVIOR_INLINE std::size_t model_size(const Plan& plan) { return static_cast<std::size_t>(plan.output_size) + 1; }

/// A box's models, then an estimate of each searched parameter's influence on the last states: a guide for splitting.
/// The sieve puts other numbers in both places.
PAVIOR_INLINE std::size_t models_size(const Plan& plan) {
  return model_size(plan) * plan.observations.size + plan.tail_size;
}

/// How often a side of a box may be halved while its models are in use.
constexpr int kMostHalvings = 44;

struct Batch {
  const Plan* plan;
  int count;
  const double* boxes;
  double* models;
  Report* reports;
  const int* interrupt;  ///< read atomically; may be null
};

constexpr int kWidestLanes = 8;

/// The boxes of a batch that share the lanes of one work space, and go from stop to stop together.
struct Group {
  static constexpr int kFree = -1;

  int boxes[kWidestLanes];  ///< of each lane. A kernel frees the lanes that it has reported.
  int stop = 0;             ///< the next to reach
  /// At the stops that are multiples of this, a group with ended lanes halts, so that they can be refilled. 0 is never.
  int halting_stride = 0;
};

}  // namespace pavior
