// Shrinks a box around its fitting vectors.
#pragma once

#include "server/search/criteria/criterion.h"

namespace pavior {

class Contractor {
 public:
  virtual ~Contractor() = default;

  virtual std::string_view name() const = 0;
  /// `box` lies in an open cell, and holds all its fitting vectors before and after. False if there are none. Runs on
  /// any thread.
  virtual bool contract(Relaxation& relaxation, Box& box) const = 0;
};

/// Moves each end of the box in, as far as the relaxation allows.
class EndContractor final : public Contractor {
 public:
  std::string_view name() const override { return "contract by relaxation"; }

  bool contract(Relaxation& relaxation, Box& box) const override {
    for (int e = 0; e < 2 * std::ssize(box); ++e) {
      const BoxEnd end = BoxEnd::number(e);
      const double extent = std::min(relaxation.extent(end), end.of(box));
      Bounds& side = box[end.axis];
      (end.direction > 0 ? side.hi : side.lo) = end.direction * extent;
      if (side.lo > side.hi) return false;
    }
    return true;
  }
};

}  // namespace pavior
