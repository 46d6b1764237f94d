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

/// Otherwise it says nothing of the box.
PAVIOR_INLINE bool has_run(const Report& report) {
  return report.ending != Ending::kInterrupted && report.ending != Ending::kLost;
}

// The numbers that describe one box: lo and hi of each searched parameter, then the relative tolerance in time.
// In a turned box each parameter then has a centre, a slack and a slope for each s. The models are then in these
// s, and hold for each p of the box and each s for which p is within the slack of centre + slopes s.
// One that is to be contracted ends with the sides of a box within which no vector need be proposed. One for
// a brief sieve ends with the number of observations after which it may stop.
PAVIOR_INLINE int chart_field(const Plan& plan, int parameter) {
  return 2 * plan.searched + 1 + (plan.turned ? parameter * (plan.searched + 2) : 0);
}
PAVIOR_INLINE int last_fields(const Plan& plan) { return chart_field(plan, plan.searched); }
PAVIOR_INLINE std::size_t box_size(const Plan& plan) {
  return last_fields(plan) + (plan.contracts ? 2 * plan.searched : plan.sieve.brief ? 1 : 0);
}

/// An observation's model: the coefficients of a polynomial P in s, then a remainder r. For each p in the box and each
/// sub-box that holds it there is an s in that sub-box's share of [-1, 1]^d with |output(p) - P(s)| <= r.
PAVIOR_INLINE std::size_t model_size(const Plan& plan) {
  return plan.sieve.brief ? 0 : static_cast<std::size_t>(plan.output_size) + 1;
}

/// A box's models, then an estimate of each searched parameter's influence on the last states: a guide for splitting.
/// The sieve puts other numbers in both places.
PAVIOR_INLINE std::size_t models_size(const Plan& plan) {
  return model_size(plan) * plan.observations.size + plan.tail_size;
}

/// Where the contraction of a turned box has its parts. Only the first two are proved.
class ContractedLayout {
 public:
  PAVIOR_INLINE explicit ContractedLayout(int d) : d_(d) {}

  /// lo and hi of each side of a box that holds the fitting vectors.
  static PAVIOR_INLINE int box() { return 0; }
  /// The `Axes` to turn it to. Each range holds its axis at the s of every fitting vector.
  PAVIOR_INLINE int ranges() const { return 2 * d_; }
  PAVIOR_INLINE int axes() const { return 4 * d_; }
  PAVIOR_INLINE int inverse() const { return axes() + d_ * d_; }
  /// Of each old axis on the remainders.
  PAVIOR_INLINE int influence() const { return inverse() + d_ * d_; }
  /// A vector that seems to fit, if the number at `proposes` is 1.
  PAVIOR_INLINE int proposal() const { return influence() + d_; }
  PAVIOR_INLINE int proposes() const { return proposal() + d_; }
  /// Within the ranges, as a share of [-1, 1]^d.
  PAVIOR_INLINE int volume() const { return proposes() + 1; }
  /// The share of the measurements whose remainders are small enough to tell something.
  PAVIOR_INLINE int sharp() const { return proposes() + 2; }
  PAVIOR_INLINE int size() const { return proposes() + 3; }

 private:
  int d_;
};

/// The numbers that a caller gets for each box: its models and their tail, or else its contraction.
PAVIOR_INLINE std::size_t result_size(const Plan& plan) {
  return plan.contracts ? ContractedLayout(plan.searched).size() : models_size(plan);
}

PAVIOR_INLINE bool awaits_contraction(const Report& report) {
  return has_run(report) && report.ending != Ending::kMisfit;
}

/// How many of a result's numbers are set, at their start and at their end.
struct Written {
  std::size_t head = 0, tail = 0;
};

PAVIOR_INLINE Written written(const Plan& plan, const Report& report) {
  if (report.ending == Ending::kMisfit || report.ending == Ending::kLost) return {};
  if (plan.contracts) return {0, awaits_contraction(report) ? result_size(plan) : 0};
  return {report.observed * model_size(plan), static_cast<std::size_t>(plan.tail_size)};
}

/// How often a side of a box may be halved while its models are in use.
constexpr int kMostHalvings = 44;

struct Batch {
  const Plan* plan;
  int count;
  const double* boxes;
  double* models;  ///< with `result_size` for a caller, and `models_size` for an integration kernel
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
