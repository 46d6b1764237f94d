#include "server/search/turned/piece.h"

namespace pavior {

std::vector<Piece> pieces_within(std::span<const Piece> pieces, const Box& box) {
  std::vector<Piece> within;
  within.reserve(pieces.size());
  for (const Piece& piece : pieces) {
    if (!meet(piece.region.box, box)) continue;
    Piece& part = within.emplace_back(piece);
    if (contains(box, part.region.box)) continue;
    part.clipped = true;
    part.region.box = common_part(std::move(part.region.box), box);
  }
  return within;
}

Piece take_lower_part(Piece& piece, Cut cut) {
  piece.clipped = true;
  Piece lower = piece;
  lower.region.box[cut.axis].hi = piece.region.box[cut.axis].lo = cut.at;
  return lower;
}

std::pair<std::vector<Piece>, std::vector<Piece>> pieces_apart(std::vector<Piece> pieces, Cut cut) {
  std::vector<Piece> lower, upper;
  for (Piece& piece : pieces) {
    const Bounds side = piece.region.box[cut.axis];
    if (side.lo < cut.at && cut.at < side.hi) lower.push_back(take_lower_part(piece, cut));
    (side.hi > cut.at ? upper : lower).push_back(std::move(piece));
  }
  return {std::move(lower), std::move(upper)};
}

Cut best_cut(std::span<const Piece> pieces) {
  constexpr std::ptrdiff_t kCostOfCopy = 3;  // beside that of a piece on the fuller side
  Cut best;
  std::ptrdiff_t least = (1 + kCostOfCopy) * std::ssize(pieces);
  std::vector<double> los, his;
  for (int v = 0; v < pieces.front().region.dimension(); ++v) {
    los.clear();
    his.clear();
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
