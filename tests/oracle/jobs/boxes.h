// The boxes of a paving.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>

#include "tests/oracle/dice.h"

namespace pavior::oracle {

using Vector = std::vector<double>;

struct Boxes {
  static constexpr int kHalvingsToEdge = 16;

  struct Box {
    Vector lo, hi;

    bool holds(const Vector& point) const {
      for (std::size_t v = 0; v < lo.size(); ++v) {
        if (point[v] < lo[v] || point[v] > hi[v]) return false;
      }
      return true;
    }
    Vector corner(test::Dice& dice) const {
      Vector point;
      for (std::size_t v = 0; v < lo.size(); ++v) point.push_back(dice.chance(0.5) ? lo[v] : hi[v]);
      return point;
    }
  };

  /// `ends` has lo and hi of each parameter in turn.
  void add(std::span<const double> ends, bool is_inner) {
    Box& box = outer.emplace_back();
    for (std::size_t i = 0; i < ends.size(); ++i) (i % 2 == 0 ? box.lo : box.hi).push_back(ends[i]);
    if (is_inner) inner.push_back(box);
  }

  static bool cover(const std::vector<Box>& boxes, const Vector& point) {
    return std::ranges::any_of(boxes, [&](const Box& box) { return box.holds(point); });
  }

  /// A point that no box holds, next to one that some box does.
  Vector edge_between(Vector covered, Vector free) const {
    for (int i = 0; i < kHalvingsToEdge; ++i) {
      Vector middle = covered;
      for (std::size_t v = 0; v < middle.size(); ++v) middle[v] = std::midpoint(covered[v], free[v]);
      (cover(outer, middle) ? covered : free) = middle;
    }
    return free;
  }

  std::vector<Box> inner, outer;
};

}  // namespace pavior::oracle
