#include "server/search/branch/brancher.h"

#include <cmath>

namespace pavior {
namespace {

// How much a side's width counts beside its influence on the remainders, which says little where integration failed.
constexpr double kWeightOfWidth = 0.02, kWeightOfWidthAfterFailure = 0.25;

}  // namespace

std::vector<int> Brancher::halvings_left(const Box& box) const {
  std::vector<int> left(box.size());
  for (std::size_t v = 0; v < box.size(); ++v) {
    const double smallest = std::max({magnitude(box[v]) * 0x1p-44, width(prior_[v]) * 0x1p-200, 0x1p-900});
    left[v] = width(box[v]) > smallest ? std::min(std::ilogb(width(box[v]) / smallest), kMostHalvings) : 0;
  }
  return left;
}

std::vector<int> Brancher::choose_cuts(const Cell& cell, std::span<const int> allowed, int count) const {
  // Where the integration gave no hint, a side that is wide both for its prior and for its own size goes first.
  std::vector<double> scores;
  for (std::size_t v = 0; v < prior_.size(); ++v) {
    scores.push_back(std::sqrt(width(cell.box[v]) / width(prior_[v]) * (width(cell.box[v]) / magnitude(cell.box[v]))));
  }
  const double widest = scores.empty() ? 1 : std::ranges::max(scores);
  const double weight = cell.evidence.failed() ? kWeightOfWidthAfterFailure : kWeightOfWidth;
  const std::vector<double>& influence = cell.evidence.influence;
  for (std::size_t v = 0; v < prior_.size(); ++v)
    scores[v] = (influence.empty() ? 0 : influence[v]) + weight * scores[v] / widest;

  std::vector<int> cuts, left(allowed.begin(), allowed.end());
  while (std::ssize(cuts) < count) {
    int best = -1;
    for (int v = 0; v < std::ssize(prior_); ++v) {
      if (left[v] > 0 && (best < 0 || scores[v] > scores[best])) best = v;
    }
    if (best < 0) break;
    cuts.push_back(best);
    scores[best] /= 2;
    --left[best];
  }
  return cuts;
}

void Brancher::shrink(Cell& cell, const Box& box) const {
  const std::vector<int> left = halvings_left(box);
  for (std::size_t v = 0; v < box.size(); ++v) {
    if (left[v] == 0) continue;
    cell.evidence.influence[v] *= width(box[v]) / width(cell.box[v]);
    cell.box[v] = box[v];
  }
}

std::vector<Box> bisect(const Box& box, std::span<const int> axes) {
  std::vector<Box> parts{box};
  for (const int axis : axes) {
    for (std::size_t i = 0, count = parts.size(); i < count; ++i) {
      parts.push_back(parts[i]);
      parts[i][axis].hi = parts.back()[axis].lo = middle(parts[i][axis]);
    }
  }
  return parts;
}

}  // namespace pavior
