#include "tests/oracle/jobs/reference/extrapolation.h"

#include <algorithm>
#include <cmath>

namespace pavior::oracle {
namespace {

constexpr int kLowestOrder = 3, kHighestOrder = 8;  // lower orders agree by chance, and higher ones magnify rounding
constexpr int kMostAttempts = 4000, kMostCrossings = 40;
constexpr double kLongestStep = 0.2;    // a switch that is crossed and recrossed within a step goes unseen
constexpr double kSmallestSize = 1e-4;  // below which a state's tolerance is absolute
constexpr double kStepAfterCrossing = 1e-3;

}  // namespace

bool Extrapolation::advance(Point& point, double until) {
  while (point[0] < until) {
    sides_ = field_(point, slope_);
    if (stiff_) linearise(point);
    for (bool first = true;; first = false) {
      if (++attempts_ > kMostAttempts || crossings_ > kMostCrossings) return false;
      const double end = std::min(point[0] + step_, until), length = end - point[0];
      if (const int order = extrapolate(point, end); order > 0) {
        if (first && order < kHighestOrder) step_ = std::min(std::max(step_, 2 * length), kLongestStep);
        break;
      }
      step_ = length / 3;
      if (length > tolerance_) continue;
      cross(point, end);
      ++crossings_;
      step_ = kStepAfterCrossing;
      break;
    }
  }
  return true;
}

// Any matrix gives a consistent method, so a difference across a switch is simply left out.
void Extrapolation::linearise(const Point& point) {
  for (int j = 0; j < size_; ++j) {
    Point moved = point, slope{};
    const double shift = 1e-8 * (std::abs(point[j]) + kSmallestSize);
    moved[j] += shift;
    const bool smooth = field_(moved, slope) == sides_;
    for (int i = 0; i < size_; ++i) {
      const double entry = (slope[i] - slope_[i]) / shift;
      jacobian_[i][j] = smooth && std::isfinite(entry) ? entry : 0;
    }
  }
}

/// Of I - hJ, by Gauss-Jordan elimination.
Extrapolation::Matrix Extrapolation::inverse_of_step(double h) const {
  Matrix a{}, inverse{};
  for (int i = 0; i < size_; ++i) {
    for (int j = 0; j < size_; ++j) a[i][j] = (i == j ? 1 : 0) - h * jacobian_[i][j];
    inverse[i][i] = 1;
  }
  for (int k = 0; k < size_; ++k) {
    int pivot = k;
    for (int i = k; i < size_; ++i) pivot = std::abs(a[i][k]) > std::abs(a[pivot][k]) ? i : pivot;
    std::swap(a[k], a[pivot]);
    std::swap(inverse[k], inverse[pivot]);
    for (int i = 0; i < size_; ++i) {
      const double factor = i == k ? 0 : a[i][k] / a[k][k];
      for (int j = 0; j < size_; ++j) {
        a[i][j] -= factor * a[k][j];
        inverse[i][j] -= factor * inverse[k][j];
      }
    }
  }
  for (int i = 0; i < size_; ++i) {
    // A state that reads no other gets nothing from them, not even rounding: a small power would magnify that.
    bool alone = true;
    for (int j = 0; j < size_; ++j) alone = alone && (j == i || jacobian_[i][j] == 0);
    for (int j = 0; j < size_; ++j) inverse[i][j] = alone && j != i ? 0 : inverse[i][j] / a[i][i];
  }
  return inverse;
}

/// False if a switch changes its side on the way.
bool Extrapolation::euler(const Point& point, double length, int parts, Point& change) const {
  const double h = length / parts;
  Matrix inverse;
  if (stiff_) inverse = inverse_of_step(h);
  Point slope = slope_, here = point;
  change = {};
  for (int part = 0; part < parts; ++part) {
    if (part > 0 && field_(here, slope) != sides_) return false;
    for (int i = 0; i < size_; ++i) {
      double rate = stiff_ ? 0 : slope[i];
      for (int j = 0; stiff_ && j < size_; ++j) rate += std::isnan(point[j]) ? 0 : inverse[i][j] * slope[j];
      change[i] += h * rate;
      here[i] = point[i] + change[i];
    }
  }
  return true;
}

/// Moves the point, and returns the order at which the step converged; 0 if it did not.
int Extrapolation::extrapolate(Point& point, double end) const {
  std::array<Point, kHighestOrder + 1> table;  // Aitken and Neville's, in place: the highest order is table[1]
  for (int order = 1; order <= kHighestOrder; ++order) {
    if (!euler(point, end - point[0], order, table[order])) return 0;
    for (int k = order - 1; k >= 1; --k) {
      for (int i = 1; i < size_; ++i) table[k][i] = table[k + 1][i] + (table[k + 1][i] - table[k][i]) * k / (order - k);
    }
    bool converged = order >= kLowestOrder;
    Point next = point, slope{};
    for (int i = 1; i < size_ && converged; ++i) {
      next[i] += table[1][i];
      converged = std::isnan(point[i]) ||
                  std::abs(table[1][i] - table[2][i]) <= tolerance_ * (std::abs(point[i]) + kSmallestSize);
    }
    if (!converged) continue;
    next[0] = end;
    if (field_(next, slope) != sides_) return 0;
    point = next;
    return order;
  }
  return 0;
}

/// One step, no longer than the tolerance, over a switch or a singularity.
void Extrapolation::cross(Point& point, double end) const {
  Point slope{};
  const double length = end - point[0];
  point[0] += length / 2;
  field_(point, slope);
  for (int i = 1; i < size_; ++i) point[i] += length * slope[i];
  point[0] = end;
}

}  // namespace pavior::oracle
