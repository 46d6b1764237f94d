#include "server/search/cell.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace pavior {

int halvings_left(Bounds side, Bounds prior) {
  const double smallest = std::max({magnitude(side) * 0x1p-44, width(prior) * 0x1p-200, 0x1p-900});
  return width(side) > smallest ? std::min(std::ilogb(width(side) / smallest), kMostHalvings) : 0;
}

std::vector<int> choose_cuts(const Cell& cell, std::span<const Bounds> prior, std::span<const int> allowed, int count) {
  // Where the integration gave no hint, a side that is wide both for its prior and for its own size goes first.
  std::vector<double> scores;
  for (std::size_t v = 0; v < prior.size(); ++v) {
    scores.push_back(std::sqrt(width(cell.box[v]) / width(prior[v]) * (width(cell.box[v]) / magnitude(cell.box[v]))));
  }
  const double widest = scores.empty() ? 1 : std::ranges::max(scores), weight = cell.evidence.failed() ? 0.25 : 0.02;
  for (std::size_t v = 0; v < prior.size(); ++v) scores[v] = cell.evidence.influence[v] + weight * scores[v] / widest;

  std::vector<int> cuts, left(allowed.begin(), allowed.end());
  while (std::ssize(cuts) < count) {
    int best = -1;
    for (int v = 0; v < std::ssize(prior); ++v) {
      if (left[v] > 0 && (best < 0 || scores[v] > scores[best])) best = v;
    }
    if (best < 0) break;
    cuts.push_back(best);
    scores[best] /= 2;
    --left[best];
  }
  return cuts;
}

void mark_doomed(std::span<Cell* const> cells) {
  std::map<int, Ending> families;
  for (const Cell* cell : cells) {
    if (cell->evidence.centre_failed()) families.emplace(cell->family, cell->evidence.centre);
  }
  for (Cell* cell : cells) {
    const auto found = families.find(cell->family);
    if (found != families.end() && cell->evidence.failed()) cell->doom = found->second;
    if (cell->evidence.failed() && cell->evidence.ending == Ending::kLost) cell->doom = Ending::kLost;
  }
}

}  // namespace pavior
