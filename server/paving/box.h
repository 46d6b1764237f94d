// Boxes of parameters.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/arithmetic/bounds.h"

namespace pavior {

using Box = std::vector<Bounds>;

inline double width(Bounds side) { return side.hi - side.lo; }
inline double middle(Bounds side) { return 0.5 * side.lo + 0.5 * side.hi; }
inline double magnitude(Bounds side) { return std::max(-side.lo, side.hi); }
inline Bounds joined(Bounds a, Bounds b) { return {std::min(a.lo, b.lo), std::max(a.hi, b.hi)}; }

inline Box centre_of(Box box) {
  for (Bounds& side : box) side.lo = side.hi = middle(side);
  return box;
}

inline std::vector<double> middle_of(const Box& box) {
  std::vector<double> vector;
  for (const Bounds side : box) vector.push_back(middle(side));
  return vector;
}

inline bool contains(const Box& outer, const Box& inner) {
  return std::ranges::equal(outer, inner, [](Bounds a, Bounds b) { return a.lo <= b.lo && b.hi <= a.hi; });
}

inline double share_of(const Box& box, const Box& whole) {
  double share = 1;
  for (std::size_t v = 0; v < whole.size(); ++v) share *= width(box[v]) / width(whole[v]);
  return share;
}

/// Whether two closed boxes share a point.
inline bool meet(const Box& a, const Box& b) {
  return std::ranges::equal(a, b, [](Bounds x, Bounds y) { return x.lo <= y.hi && y.lo <= x.hi; });
}

/// Of two boxes that meet.
inline Box common_part(Box a, const Box& b) {
  for (std::size_t v = 0; v < a.size(); ++v) a[v] = {std::max(a[v].lo, b[v].lo), std::min(a[v].hi, b[v].hi)};
  return a;
}

/// Widens a hull to hold a box. An empty vector is the hull of nothing.
inline void include(Box& hull, const Box& box) {
  if (hull.empty()) hull = box;
  for (std::size_t v = 0; v < box.size(); ++v) hull[v] = joined(hull[v], box[v]);
}

}  // namespace pavior
