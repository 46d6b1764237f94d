// The part of a box that lies in a parallelotope: a thin, slanted set needs far fewer of these than of boxes.
#pragma once

#include <span>
#include <vector>

#include "kernels/arithmetic/bounds.h"

namespace pavior {

/// The vectors p of `box` for which some s in [-1, 1]^d has |p - centre - slopes s| <= slack.
struct TurnedBox {
  std::vector<Bounds> box;
  /// For each parameter its centre, its slack and d slopes, as the kernels take them.
  std::vector<double> chart;

  /// The whole of a box.
  static TurnedBox of(std::span<const Bounds> box);

  int dimension() const { return static_cast<int>(box.size()); }
  double centre(int i) const { return chart[place(i)]; }
  double slack(int i) const { return chart[place(i) + 1]; }
  std::span<const double> slopes(int i) const { return std::span(chart).subspan(place(i) + 2, box.size()); }
  std::size_t place(int i) const { return i * (box.size() + 2); }
};

/// New coordinates: axis k is row k of the matrix `rows` times s, and runs over `ranges[k]`.
struct Axes {
  std::vector<double> rows;
  std::vector<double> inverse;  ///< an estimate; a poor one costs slack
  std::vector<Bounds> ranges;

  /// The present ones.
  static Axes same(int d);
};

/// Holds each vector of `old` that has an s within the axes' ranges. Its box is cut to the new parallelotope's hull,
/// and may so get a side whose ends are reversed: then there is no such vector.
TurnedBox turned(const TurnedBox& old, const Axes& axes);

/// Holds the natural logarithms of the positive members of a range.
Bounds logarithms_of(Bounds range);

}  // namespace pavior
