#include "server/search/branch/brancher.h"

#include <cmath>

namespace pavior {
namespace {

// How much a side's width counts beside its influence on the remainders, which says little where integration failed.
constexpr double kWeightOfWidth = 0.02, kWeightOfWidthAfterFailure = 0.25;

/// A plain prior from zero counts like a logarithmic one of so many powers of e.
constexpr double kBreadthOfPlainPrior = 3;

}  // namespace

std::vector<int> Brancher::halvings_left(const Box& box) const {
  std::vector<int> left(box.size());
  for (std::size_t v = 0; v < box.size(); ++v) {
    const double smallest = std::max({magnitude(box[v]) * 0x1p-44, width(prior_[v]) * 0x1p-200, 0x1p-900});
    left[v] = width(box[v]) > smallest ? std::min(std::ilogb(width(box[v]) / smallest), kMostHalvings) : 0;
  }
  return left;
}

// It is what counts where the integration gave no hint. A logarithmic side has it in powers of e. A plain one must be
// wide both for its prior and for its own size.
double Brancher::breadth(const Box& box, std::size_t v) const {
  if (logarithmic_[v]) return kPowersOfDecade * width(box[v]);
  const double of_own = width(box[v]) / magnitude(box[v]), of_prior = width(box[v]) / width(prior_[v]);
  return kBreadthOfPlainPrior * std::sqrt(of_prior * of_own);
}

std::vector<int> Brancher::choose_cuts(const Cell& cell, std::span<const int> allowed, int count) const {
  std::vector<double> scores(prior_.size());
  for (std::size_t v = 0; v < prior_.size(); ++v) scores[v] = breadth(cell.box, v);
  const double widest = scores.empty() ? 1 : std::ranges::max(scores);
  const bool failed = cell.evidence.failed() || !cell.evidence.feasible.empty();
  const double weight = failed ? kWeightOfWidthAfterFailure : kWeightOfWidth;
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
    if (!cell.gains.empty()) cell.gains[v] *= width(box[v]) / width(cell.box[v]);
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
