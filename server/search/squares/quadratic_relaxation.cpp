#include "server/search/squares/quadratic_relaxation.h"

#include <cmath>

namespace pavior {
namespace {

/// Of the level's height: differences in the objective that no good vector need resolve.
constexpr double kNegligibleHeight = 1.0 / 256;

/// At least a + b, or at most.
double sum_above(double a, double b) { return a + b + 2 * kUlp * (std::abs(a) + std::abs(b)); }
double sum_below(double a, double b) { return -sum_above(-a, -b); }

}  // namespace

std::vector<Bounds> sums_within(const Deviance& deviance, const FitLevel& level, std::span<const Bounds> ranges) {
  std::vector<Bounds> sums = deviance.sums(ranges);
  for (std::size_t k = 0; k < level.floors.size(); ++k) sums[k].lo = std::max(sums[k].lo, level.floors[k]);
  return sums;
}

QuadraticRelaxation::QuadraticRelaxation(const Cell& cell, const System& system, const Deviance& deviance,
                                         const FitLevel& level)
    : cell_(cell),
      deviance_(deviance),
      level_(level),
      models_(cell.modelled(system), deviance),
      descent_(models_, deviance) {
  const std::vector<Bounds> sums = bound_sums();
  least_ = deviance.of(sums).lo;
  secant_ = deviance.secant(sums);
  if (least_ <= level.threshold && secant_.offset > -kInfinity) {
    squares_.emplace(models_, secant_.slopes, std::max(sum_above(level.threshold, -secant_.offset), 0.0));
    least_ = std::max(least_, objective_from(squares_->least()));
  }
  if (least_ > level.threshold) least_ = kInfinity;
}

// The secant of a logarithm is the better, the closer each sum is bounded by itself.
std::vector<Bounds> QuadraticRelaxation::bound_sums() {
  const ModelledBox& cell = models_.cell();
  std::vector<Bounds> ranges(cell.observations.size(), {-kInfinity, kInfinity});
  for (std::size_t j = 0; j < cell.open.size(); ++j) ranges[cell.open[j].index] = model_range(cell.model(j));
  std::vector<Bounds> sums = sums_within(deviance_, level_, ranges);
  for (int k = 0; k < deviance_.groups() && !deviance_.is_plain(); ++k) {
    if (deviance_.count(k) == 0) continue;
    std::vector<double> slopes(deviance_.groups());
    slopes[k] = 1;
    const RelaxedSquares alone(models_, std::move(slopes), kInfinity);
    sums[k].lo = std::max(sums[k].lo, std::min(alone.least(), sums[k].hi));
    cost_ += alone.cost();
  }
  deviance_.limit(sums, level_.threshold);
  for (Bounds& sum : sums) sum.hi = std::max(sum.lo, sum.hi);
  return sums;
}

double QuadraticRelaxation::objective_from(double squares) const {
  return squares < kInfinity ? sum_below(secant_.offset, squares) : kInfinity;
}

double QuadraticRelaxation::extent(BoxEnd end) {
  return least_ == kInfinity ? -kInfinity : squares_ ? squares_->extent(end) : kInfinity;
}

double QuadraticRelaxation::extent(std::span<const double> model, double direction) {
  return least_ == kInfinity ? -kInfinity : squares_ ? squares_->extent(model, direction) : kInfinity;
}

double QuadraticRelaxation::least(int axis, Bounds side) {
  if (!squares_ || least_ == kInfinity) return least_;
  const double bound = std::max(least_, objective_from(squares_->least(axis, share_of(cell_.box[axis], side))));
  return bound > level_.threshold ? kInfinity : bound;
}

std::optional<RatedBox> QuadraticRelaxation::lowest(double wanted) {
  if (!can_prove_fits() || !(least_ < wanted)) return std::nullopt;
  return descent_.lowest(wanted, kNegligibleHeight * level_.height);
}

std::optional<RatedBox> QuadraticRelaxation::lowest(double wanted, int axis, Bounds side) {
  if (!can_prove_fits() || !(least_ < wanted)) return std::nullopt;
  const Bounds share = share_of(cell_.box[axis], side);
  const double inset = width(share) / 1024;  // against rounding
  std::optional<RatedBox> found =
      descent_.lowest(wanted, kNegligibleHeight * level_.height, axis, {share.lo + inset, share.hi - inset});
  const bool within = found && side.lo <= middle(found->box[axis]) && middle(found->box[axis]) <= side.hi;
  return within ? found : std::nullopt;
}

std::optional<Box> QuadraticRelaxation::witness(BoxEnd end, double margin) {
  std::vector<double> axis(models_.size() + 1);
  if (models_.size() > 1) axis[1 + end.axis] = 1;
  return witness(axis, end.direction, margin);
}

// A range grows with the root of the height, so twice the margin's share of that takes the margin's share of a range.
std::optional<Box> QuadraticRelaxation::witness(std::span<const double> model, double direction, double margin) {
  if (!can_prove_fits()) return std::nullopt;
  std::optional<RatedBox> found =
      descent_.furthest(model.first(models_.size()), direction, level_.threshold, 2 * margin * level_.height);
  return found ? std::optional(std::move(found->box)) : std::nullopt;
}

bool QuadraticRelaxation::is_irreducible() const {
  const ModelledBox& cell = models_.cell();
  double removable = 0, lasting = 0;
  for (std::size_t j = 0; j < cell.open.size(); ++j) {
    const NoisyMeasurement* noisy = deviance_.measurement(cell.open[j].index);
    const double irreducible = cell.open[j].irreducible, rest = width(model_range(cell.model(j))) / 2 - irreducible;
    if (noisy == nullptr && rest > irreducible / 4) return false;
    removable += noisy != nullptr ? rest * noisy->weight.hi : 0;
    lasting += noisy != nullptr ? irreducible * noisy->weight.hi : 0;
  }
  return cell_.evidence.unknown == 0 && removable <= lasting / 4;
}

}  // namespace pavior
