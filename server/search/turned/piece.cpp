#include "server/search/turned/piece.h"

namespace pavior {

std::vector<Piece> pieces_within(std::span<const Piece> pieces, const Box& box) {
  std::vector<Piece> within;
  for (const Piece& piece : pieces) {
    if (!meet(piece.region.box, box)) continue;
    Piece& part = within.emplace_back(piece);
    part.clipped = piece.clipped || !contains(box, piece.region.box);
    part.region.box = common_part(piece.region.box, box);
  }
  return within;
}

std::pair<std::vector<Piece>, std::vector<Piece>> pieces_apart(std::span<const Piece> pieces, Cut cut) {
  std::vector<Piece> lower, upper;
  for (const Piece& piece : pieces) {
    const Bounds side = piece.region.box[cut.axis];
    if (side.lo < cut.at || side.hi <= cut.at) lower.push_back(piece);
    if (side.hi > cut.at) upper.push_back(piece);
    if (side.lo >= cut.at || side.hi <= cut.at) continue;
    lower.back().region.box[cut.axis].hi = upper.back().region.box[cut.axis].lo = cut.at;
    lower.back().clipped = upper.back().clipped = true;
  }
  return {std::move(lower), std::move(upper)};
}

Cut best_cut(std::span<const Piece> pieces) {
  constexpr std::ptrdiff_t kCostOfCopy = 3;  // beside that of a piece on the fuller side
  Cut best;
  std::ptrdiff_t least = (1 + kCostOfCopy) * std::ssize(pieces);
  for (int v = 0; v < pieces.front().region.dimension(); ++v) {
    std::vector<double> los, his;
    for (const Piece& piece : pieces) {
      los.push_back(piece.region.box[v].lo);
      his.push_back(piece.region.box[v].hi);
    }
    std::ranges::sort(los);
    std::ranges::sort(his);
    for (const double at : los) {
      const std::ptrdiff_t below = std::ranges::lower_bound(los, at) - los.begin();
      const std::ptrdiff_t above = his.end() - std::ranges::upper_bound(his, at);
      const std::ptrdiff_t cost = std::max(below, above) + kCostOfCopy * (below + above - std::ssize(pieces));
      if (4 * std::min(below, above) >= std::ssize(pieces) && cost < least) best = {v, at}, least = cost;
    }
  }
  return best;
}

}  // namespace pavior
