#include "server/search/squares/box_quadratic.h"

#include <algorithm>
#include <cmath>

namespace pavior {
namespace {

/// A pivot below this share of its diagonal entry is rounding error.
constexpr double kLeastPivot = 0x1p-46;
/// A variable is freed if that could lower q by this share.
constexpr double kWorthwhileDescent = 1e-9;
/// The steps for each variable, after which a degenerate problem is left as it is.
constexpr int kStepsEach = 6;

}  // namespace

int BoxQuadratic::add_variable(Bounds range) {
  ranges_.push_back(range);
  least_.z.push_back(std::clamp(0.0, range.lo, range.hi));
  gram_.resize(gram_.size() + size() + 1);
  return size() - 1;
}

void BoxQuadratic::set_range(int variable, Bounds range) {
  ranges_[variable] = range;
  least_.z[variable] = std::clamp(least_.z[variable], range.lo, range.hi);
}

void BoxQuadratic::add_square(std::span<const double> row, double weight) {
  double* entry = gram_.data();
  for (std::size_t i = 0; i < row.size(); entry += ++i) {
    const double factor = weight * row[i];
    for (std::size_t j = 0; j <= i; ++j) entry[j] += factor * row[j];
  }
  cost_ += static_cast<double>(row.size() * row.size()) / 2;
}

void BoxQuadratic::evaluate(Point& point) {
  slope_.resize(size());
  point.value = gram(0, 0);
  for (int i = 0; i < size(); ++i) {
    const double* row = &gram_[(i + 1) * (i + 2) / 2];
    double sum = row[0] + row[i + 1] * point.z[i];
    for (int j = 0; j < i; ++j) {
      sum += row[j + 1] * point.z[j];
      slope_[j] += row[j + 1] * point.z[i];
    }
    slope_[i] = sum;
  }
  for (int i = 0; i < size(); ++i) point.value += (slope_[i] + gram(i + 1, 0)) * point.z[i];
  cost_ += size() * size();
}

// By Cholesky's factors.
void BoxQuadratic::solve(std::span<const int> free, std::span<const double> right) {
  const int k = static_cast<int>(free.size());
  factor_.resize(k * k);
  move_.resize(k);
  for (int i = 0; i < k; ++i) {
    double* row = &factor_[i * k];
    for (int j = 0; j <= i; ++j) {
      const double entry = gram(free[i] + 1, free[j] + 1), *other = &factor_[j * k];
      double sum = entry;
      for (int l = 0; l < j; ++l) sum -= row[l] * other[l];
      row[j] = j < i ? sum * other[j] : 1 / std::sqrt(std::max(sum, kLeastPivot * entry) + kTiny);
    }
    double sum = right[free[i]];
    for (int l = 0; l < i; ++l) sum -= row[l] * move_[l];
    move_[i] = sum * row[i];
  }
  for (int i = k - 1; i >= 0; --i) {
    move_[i] *= factor_[i * k + i];
    for (int l = 0; l < i; ++l) move_[l] -= factor_[i * k + l] * move_[i];
  }
  cost_ += k * k * (k / 6.0 + 2) + 50;
}

BoxQuadratic::Event BoxQuadratic::first_bound(const Point& point, double longest) const {
  Event event{longest};
  for (std::size_t i = 0; i < point.free.size(); ++i) {
    const int v = point.free[i];
    const double room = move_[i] > 0 ? ranges_[v].hi - point.z[v] : point.z[v] - ranges_[v].lo;
    if (move_[i] != 0 && room < event.length * std::abs(move_[i])) event = {room / std::abs(move_[i]), v};
  }
  return event;
}

void BoxQuadratic::advance(Point& point, Event event) const {
  for (std::size_t i = 0; i < point.free.size(); ++i) {
    const int v = point.free[i];
    const double moved =
        v == event.variable ? std::copysign(kInfinity, move_[i]) : point.z[v] + event.length * move_[i];
    if (!std::isnan(moved)) point.z[v] = std::clamp(moved, ranges_[v].lo, ranges_[v].hi);
  }
  if (event.variable >= 0 && std::erase(point.free, event.variable) == 0) point.free.push_back(event.variable);
}

bool BoxQuadratic::can_move(const Point& point, int variable, double direction) const {
  const bool has_room = direction > 0 ? point.z[variable] < ranges_[variable].hi
                                      : direction < 0 && point.z[variable] > ranges_[variable].lo;
  return has_room && std::ranges::find(point.free, variable) == point.free.end();
}

const BoxQuadratic::Point& BoxQuadratic::minimise() {
  evaluate(least_);
  for (int step = 0; step < kStepsEach * size(); ++step) {
    for (double& slope : slope_) slope = -slope;
    solve(least_.free, slope_);
    const Event event = first_bound(least_, 1);
    advance(least_, event);
    evaluate(least_);
    if (event.variable >= 0) continue;
    int steepest = -1;
    double best = kWorthwhileDescent * std::abs(least_.value);
    for (int v = 0; v < size(); ++v) {
      const double descent = std::abs(slope_[v]) * (ranges_[v].hi - ranges_[v].lo);
      if (!(descent > best) || !can_move(least_, v, -slope_[v])) continue;
      best = descent;
      steepest = v;
    }
    if (steepest < 0) break;
    least_.free.push_back(steepest);
  }
  return least_;
}

// While the same variables are free, z is linear in the pull, and q grows by g move times the change in its square.
BoxQuadratic::Point BoxQuadratic::push(std::span<const double> g, double level) {
  Point point = least_;
  std::vector<double> pulled(g.begin(), g.end());
  pulled.resize(size());
  evaluate(point);
  for (int step = 0, last = -1; step < kStepsEach * size(); ++step) {
    solve(point.free, pulled);
    double growth = 0;
    for (std::size_t i = 0; i < point.free.size(); ++i) growth += pulled[point.free[i]] * move_[i];
    const double room = std::max(level - point.value, 0.0);
    Event event =
        first_bound(point, growth > 0 ? std::sqrt(point.pull * point.pull + room / growth) - point.pull : kInfinity);
    for (int v = 0; v < size(); ++v) {
      double turn = -pulled[v];
      for (std::size_t i = 0; i < point.free.size(); ++i) turn += gram(v + 1, point.free[i] + 1) * move_[i];
      const double length = std::max((point.pull * pulled[v] - slope_[v]) / turn, 0.0);
      if (length < event.length && (v != last || length > 0) && can_move(point, v, -turn)) event = {length, v};
    }
    if (!(event.length < kInfinity)) return {std::move(point.z), {}, point.value, 0};
    advance(point, event);
    point.pull += event.length;
    evaluate(point);
    if ((last = event.variable) < 0) break;
    const auto is_spent = [&](int v) {
      return pulled[v] == 0 || point.z[v] == (pulled[v] > 0 ? ranges_[v].hi : ranges_[v].lo);
    };
    int v = 0;
    while (v < size() && is_spent(v)) ++v;
    if (v == size()) return {std::move(point.z), {}, point.value, 0};
  }
  return point;
}

}  // namespace pavior
