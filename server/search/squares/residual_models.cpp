#include "server/search/squares/residual_models.h"

#include <algorithm>
#include <cmath>

#include "server/paving/box.h"

// The sums here are in plain doubles, whose k operations err by at most k u times the sum of their terms' sizes.
namespace pavior {
namespace {

/// With larger polynomials or multipliers, a sum of products could overflow.
constexpr double kLargestSize = 0x1p200;

bool is_even(const OwnedShiftTables& tables, int m) {
  return std::all_of(tables.powers(m), tables.powers(m) + tables.view().variables, [](int p) { return p % 2 == 0; });
}

/// An upper bound over the box on `constant` plus the polynomial whose coefficients are `coefficient(m)`.
template <class Coefficient>
double highest_value(const OwnedShiftTables& tables, double constant, Coefficient coefficient) {
  double sum = constant + coefficient(0), size = std::abs(constant) + std::abs(coefficient(0));
  for (int m = 1; m < tables.size(); ++m) {
    const double c = coefficient(m);
    sum += c < 0 && is_even(tables, m) ? 0 : std::abs(c);
    size += std::abs(c);
  }
  const double bound = sum + rounded_above(size * (tables.size() + 4) * kUlp, tables.size());
  return bound < kInfinity ? bound : kInfinity;
}

}  // namespace

double WeightedResidual::room(double level, int without) const {
  return highest_value(*cell_.tables, rounded_above(slack_ + norm_ * std::sqrt(level), 3),
                       [&](int m) { return m == without ? 0 : -coefficients_[m]; });
}

double WeightedResidual::least(int axis, Bounds range) const {
  const bool restricted = axis >= 0 && coefficients_.size() > 1;
  const double slope = restricted ? coefficients_[1 + axis] : 0, rest = room(0, restricted ? 1 + axis : -1);
  const double lowest = std::min(slope * range.lo, slope * range.hi);
  const double excess = lowest - rest - 4 * kUlp * (std::abs(lowest) + std::abs(rest));
  if (!(excess > 0)) return 0;
  const double root = excess / norm_;
  return norm_ == 0 ? kInfinity : std::max(std::min(root * root, 0x1p1000) * (1 - 8 * kUlp) - kTiny, 0.0);
}

double WeightedResidual::extent(int axis, double direction, double level) const {
  const double slope = coefficients_.size() > 1 ? direction * coefficients_[1 + axis] : 0;
  if (!(slope > 0)) return kInfinity;
  const double reach = room(level, 1 + axis) / slope;
  if (reach < -2) return -kInfinity;
  return reach < 1 ? input_reach(cell_.box[axis], direction, reach + 4 * kUlp) : kInfinity;
}

// slack + norm sqrt(level) - W >= 0, so an output is at most itself plus any multiple of that.
double WeightedResidual::extent(std::span<const double> model, double direction, double level, double pull) const {
  const double factor = 1 / (pull * unit_);
  double size = 0;
  for (std::size_t m = 0; m < coefficients_.size(); ++m)
    size += std::abs(model[m]) + factor * std::abs(coefficients_[m]);
  const double constant = model.back() + factor * (slack_ + norm_ * std::sqrt(level)) + 4 * kUlp * size;
  return highest_value(*cell_.tables, rounded_above(constant, 8),
                       [&](int m) { return direction * model[m] - factor * coefficients_[m]; });
}

// |weight (output - value) - w (P - v)| <= weight (r + |value - v|) + |weight - w| |P - v|, for w and v their ends.
ResidualModels::ResidualModels(const ModelledBox& cell, const Deviance& deviance) : cell_(cell) {
  const int count = size();
  rows_.reserve(cell.open.size());
  coefficients_.resize(cell.open.size() * count);
  for (int j = 0; j < std::ssize(cell.open); ++j) {
    const std::span<const double> model = cell.model(j);
    const NoisyMeasurement* noisy = deviance.measurement(cell.open[j].index);
    const Bounds value = noisy != nullptr ? noisy->value : Bounds{},
                 weight = noisy != nullptr ? noisy->weight : Bounds{1, 1};
    double *to = &coefficients_[rows_.size() * count], sum = 0;
    to[0] = weight.hi * (model[0] - value.hi);
    for (int m = 1; m < count; ++m) to[m] = weight.hi * model[m];
    for (int m = 0; m < count; ++m) sum += std::abs(to[m]);
    sum = rounded_above(sum, count);
    const double slip = noisy != nullptr ? width(weight) / weight.hi + 4 * kUlp : 0;
    const double remainder = rounded_above(weight.hi * (model.back() + width(value)) + slip * sum, 10);
    if (sum + remainder < kLargestSize) rows_.push_back({j, noisy != nullptr ? noisy->group : -1, remainder, sum});
  }
}

Bounds ResidualModels::monomial_range(int m) const { return {is_even(*cell_.tables, m) ? 0.0 : -1.0, 1}; }

// The sum of w_j residual_j is at most sqrt(sum of w_j^2 / slope_j) sqrt(Q), by Cauchy and Schwarz. An output that
// meets its condition adds w_j (output - the end on w_j's side) <= 0.
WeightedResidual ResidualModels::combine(std::span<const double> multipliers, std::span<const double> slopes) const {
  const int count = size();
  double largest = 0;
  for (const double w : multipliers) largest = std::max(largest, std::abs(w));
  const double unit = largest > kTiny && largest < kInfinity ? std::ldexp(1.0, -std::ilogb(largest)) : 0;
  std::vector<double> sum(count);
  double remainder = 0, sizes = 0, squares = 0;
  for (std::size_t j = 0; j < rows_.size(); ++j) {
    const Row& row = rows_[j];
    const double w = multipliers[j] * unit;
    const double end = row.group >= 0 ? 0 : w > 0 ? observation(row).outer.hi : observation(row).outer.lo;
    if (!(std::abs(w) > 0x1p-200 && std::abs(end) < kLargestSize) || (row.group >= 0 && !(slopes[row.group] > 0)))
      continue;
    const double* c = polynomial(j).data();
    for (int m = 0; m < count; ++m) sum[m] += w * c[m];
    sum[0] -= w * end;
    remainder += std::abs(w) * row.remainder;
    sizes += std::abs(w) * (row.size + std::abs(end));
    if (row.group >= 0) squares += w * w / slopes[row.group];
  }
  const double operations = 2.0 * static_cast<double>(rows_.size()) + 4;
  return {cell_, std::move(sum), rounded_above(remainder + sizes * operations * kUlp, operations),
          squares > 0 ? rounded_above(std::sqrt(squares), operations) : 0, unit};
}

}  // namespace pavior
