// What goes into and comes out of the kernel that decides a box's sub-boxes from its models.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/tape/tape.h"

namespace pavior {

constexpr int kMostSearched = 32;

/// One step of a Taylor shift: coefficient `to` gains coefficient `from`.
struct ShiftStep {
  int to, from;
};

/// How to re-centre polynomials of one size on half of their domain. Index `variable (degree + 1) + q` serves
/// polynomials of degree q.
struct ShiftTables {
  int variables, degree;
  const int* sizes;       ///< by degree
  const double* factors;  ///< for each variable and monomial, 2^-power
  const int* first_step;
  const ShiftStep* steps;
};

/// An observation that a box as a whole neither meets nor breaks.
struct OpenObservation {
  int index;
  double irreducible;  ///< an estimate of the part of the remainder that no smaller box would lose
};

/// Volumes are shares of the box's.
struct Tally {
  double inner = 0, boundary = 0;
  double remainders = 0;   ///< an estimate of the boundary volume due to remainders that a new integration would shrink
  double irreducible = 0;  ///< the same for those that it would not
  std::int64_t inner_boxes = 0, boundary_boxes = 0;
};

/// Where the encoded tree goes. `grow` is called now and then to make room, and returns false to abandon the job.
struct TreeSink {
  std::uint8_t* bytes;
  std::size_t size, capacity;
  bool (*grow)(TreeSink* sink, const Tally* so_far);
};

struct PaveJob {
  const ShiftTables* tables;
  const Observation* observations;
  int count;
  const OpenObservation* open;
  const double* models;  ///< one for each open observation
  int unknown;           ///< observations without a model
  int spare;             ///< how many more measurements may be broken

  int levels;                   ///< halvings from the box to the smallest sub-boxes; at most the sum of `halvings`
  int halvings[kMostSearched];  ///< allowed for each side
  int cuts;                     ///< how many of the first halvings are given
  int cut_axes[kMostSearched];
  bool fine;  ///< boundary boxes go down to the smallest size, even where that decides nothing
};

/// The doubles of scratch memory that a job needs, aligned to 64 bytes.
inline std::size_t pave_scratch(const PaveJob& job) {
  const std::size_t padded = (static_cast<std::size_t>(job.count) + 8) / 8 * 8;
  return (job.levels + 2) * padded * (job.tables->sizes[job.tables->degree] + 4) + padded;
}

}  // namespace pavior
