#include "server/search/turned/piece_relaxation.h"

#include <cmath>
#include <numeric>

namespace pavior {
namespace {

/// The share of the allowed error that a proposed vector keeps in hand.
constexpr double kMarginOfProposal = 0.01;

}  // namespace

PieceRelaxation::PieceRelaxation(const TurnedBox& region, const OwnedShiftTables& tables,
                                 std::span<const double> models, std::span<const Observation> observations)
    : region_(region), cube_(region.box.size(), {-1, 1}), scratch_(tables.size() + 1) {
  const auto add = [&](std::span<const double> model, int output, Bounds allowed) {
    open_.push_back({static_cast<int>(open_.size()), 0});
    observations_.push_back({output, allowed, allowed});
    models_.insert(models_.end(), model.begin(), model.end());
  };
  for (int i = 0; i < region.dimension(); ++i)
    add(linear_model(region.centre(i), region.slopes(i), region.slack(i)), -1, region.box[i]);
  for (std::size_t k = 0; k < models.size() / scratch_.size(); ++k) {
    const std::span<const double> model = models.subspan(k * scratch_.size(), scratch_.size());
    if (std::isfinite(model.back())) add(model, observations[k].output, observations[k].outer);
  }
  rows_ = {cube_, &tables, observations_, open_, models_};
  relaxation_.emplace(rows_, 0, 0);
}

std::span<const double> PieceRelaxation::linear_model(double constant, std::span<const double> slopes,
                                                      double remainder) {
  scratch_.front() = constant;
  std::ranges::copy(slopes, scratch_.begin() + 1);
  scratch_.back() = remainder;
  return scratch_;
}

Bounds PieceRelaxation::range_of(std::span<const double> model) {
  const Bounds whole = model_range(model);
  const double hi = relaxation_->extent(model, 1);
  if (hi == -kInfinity) return {kInfinity, hi};
  return {std::max(whole.lo, -relaxation_->extent(model, -1)), std::min(whole.hi, hi)};
}

Box PieceRelaxation::contracted_box() {
  Box box = region_.box;
  for (int i = 0; i < region_.dimension(); ++i) {
    const Bounds range = range_of(rows_.model(i));
    box[i] = {std::max(box[i].lo, range.lo), std::min(box[i].hi, range.hi)};
    if (box[i].lo > box[i].hi) return {};
  }
  return box;
}

bool PieceRelaxation::bound(Axes& axes) {
  const std::size_t d = cube_.size();
  for (std::size_t k = 0; k < d; ++k) {
    axes.ranges[k] = range_of(linear_model(0, std::span(axes.rows).subspan(k * d, d), 0));
    if (axes.ranges[k].lo > axes.ranges[k].hi) return false;
  }
  return true;
}

std::vector<double> PieceRelaxation::propose(BoxEnd end) {
  const std::optional<Box> found = relaxation_->witness(rows_.model(end.axis), end.direction, kMarginOfProposal);
  if (!found) return {};
  const std::vector<double> s = middle_of(*found);
  std::vector<double> vector;
  vector.reserve(s.size());
  for (int i = 0; i < region_.dimension(); ++i) {
    const double value = std::inner_product(s.begin(), s.end(), region_.slopes(i).begin(), region_.centre(i));
    vector.push_back(std::clamp(value, region_.box[i].lo, region_.box[i].hi));
  }
  return vector;
}

}  // namespace pavior
