#include "server/search/squares/least_squares_program.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pavior {
namespace {

/// Breaking a condition by this share of its variation costs a large sum of squares. Less would spoil the pivots.
constexpr double kGive = 0x1p-10;
/// Few conditions hold any one solution, and each enforced one is a further variable.
constexpr std::size_t kMostEnforced = 32;

}  // namespace

LeastSquaresProgram::LeastSquaresProgram(std::span<const Bounds> box) : width_(box.size() + 1) {
  for (const Bounds side : box) quadratic_.add_variable(side);
}

void LeastSquaresProgram::add_square(std::span<const double> row, double weight) {
  entries_.insert(entries_.end(), row.begin(), row.end());
  rows_.push_back({weight, {}, false});
  if (weight > 0) quadratic_.add_square(row, weight);
}

void LeastSquaresProgram::add_condition(std::span<const double> row, Bounds range) {
  entries_.insert(entries_.end(), row.begin(), row.end());
  rows_.push_back({0, range, true});
}

double LeastSquaresProgram::value(std::size_t row, std::span<const double> z) const {
  const double* entries = &entries_[row * width_];
  return std::inner_product(entries + 1, entries + width_, z.begin(), entries[0]);
}

bool LeastSquaresProgram::enforce_worst_condition(std::span<const double> z, double scale) {
  std::size_t worst = rows_.size();
  double excess = 0, variation = 0;
  for (std::size_t j = 0; j < rows_.size() && enforced_ < kMostEnforced; ++j) {
    if (!rows_[j].is_condition || rows_[j].weight > 0) continue;
    double size = 0;
    for (std::size_t i = 1; i < width_; ++i) size += std::abs(entries_[j * width_ + i]);
    const double at = value(j, z), own = std::max(rows_[j].range.lo - at, at - rows_[j].range.hi) / size;
    if (own > excess && size > 0x1p-200) std::tie(worst, excess, variation) = std::tuple(j, own, size);
    cost_ += 2 * static_cast<double>(width_);
  }
  if (worst == rows_.size()) return false;
  // In units of the variation, and from the row's constant.
  const double centre = entries_[worst * width_];
  const auto scaled = [&](double end) { return std::clamp((end - centre) / variation, -0x1p10, 0x1p10); };
  std::vector<double> row(width_ + ++enforced_);
  for (std::size_t i = 1; i < width_; ++i) row[i] = entries_[worst * width_ + i] / variation;
  row.back() = -1;
  quadratic_.add_variable({scaled(rows_[worst].range.lo), scaled(rows_[worst].range.hi)});
  quadratic_.add_square(row, (scale + kTiny) / (kGive * kGive));
  rows_[worst].weight = (scale + kTiny) / (kGive * kGive) / variation / variation;
  return true;
}

LeastSquaresProgram::Solution LeastSquaresProgram::minimise(double scale) {
  for (;;) {
    const BoxQuadratic::Point& least = quadratic_.minimise();
    if (!enforce_worst_condition(least.z, scale))
      return {{least.z.begin(), least.z.begin() + (width_ - 1)}, least.value};
  }
}

LeastSquaresProgram::Solution LeastSquaresProgram::push(std::span<const double> g, double level) {
  for (;; minimise(level)) {
    BoxQuadratic::Point end = quadratic_.push(g, level);
    end.z.resize(width_ - 1);
    if (!enforce_worst_condition(end.z, level)) return {std::move(end.z), end.value, end.pull};
  }
}

std::vector<double> LeastSquaresProgram::multipliers(const Solution& solution) const {
  std::vector<double> all(rows_.size());
  for (std::size_t j = 0; j < rows_.size(); ++j) {
    const double at = rows_[j].weight > 0 ? value(j, solution.point) : 0;
    all[j] = rows_[j].weight > 0 ? rows_[j].weight * (at - std::clamp(at, rows_[j].range.lo, rows_[j].range.hi)) : 0;
  }
  cost_ += static_cast<double>(entries_.size());
  return all;
}

}  // namespace pavior
