#include "server/paving/census.h"

#include <algorithm>
#include <bit>

#include "common/tree_reader.h"
#include "kernels/arithmetic/float_mode.h"
#include "server/paving/groups.h"

namespace pavior {
namespace {

constexpr Bounds kNothing{kInfinity, -kInfinity};

/// The boxes of a block that lie on the upper side of each level's cut.
constexpr std::uint64_t kUpper[] = {0xffffffff00000000, 0xffff0000ffff0000, 0xff00ff00ff00ff00,
                                    0xf0f0f0f0f0f0f0f0, 0xcccccccccccccccc, 0xaaaaaaaaaaaaaaaa};

Bounds range_in_block(const tree::Token& block, std::uint64_t mask, int axis, tree::Side side) {
  std::uint64_t lowest = mask, highest = mask;
  tree::Side low = side, high = side;
  for (int level = 0; level < tree::kBlockLevels; ++level) {
    if (block.axes[level] != axis) continue;
    const bool below = (lowest & ~kUpper[level]) != 0, above = (highest & kUpper[level]) != 0;
    (below ? low.hi : low.lo) = low.middle();
    (above ? high.lo : high.hi) = high.middle();
    lowest &= below ? ~kUpper[level] : kUpper[level];
    highest &= above ? kUpper[level] : ~kUpper[level];
  }
  return {low.lo, high.hi};
}

int boxes_in_block(const tree::Token& block, std::uint64_t mask, bool merged) {
  int boxes = std::popcount(mask);
  std::uint64_t firsts = ~0ULL;
  for (int level = tree::kBlockLevels - 1; level >= 0 && (merged || block.axes[level] == tree::kNoAxis); --level) {
    firsts &= ~kUpper[level];
    mask &= (mask >> (32 >> level)) & firsts;
    boxes -= std::popcount(mask);
  }
  return boxes;
}

Census empty_census(std::size_t dimension) {
  Census census;
  census.hull = census.inner.hull = census.boundary.hull = Box(dimension, kNothing);
  return census;
}

tree::Box sides(const Box& box) {
  tree::Box result;
  for (const Bounds side : box) result.push_back({side.lo, side.hi});
  return result;
}

/// Adds the boxes of a subtree to a census, and to `groups` if there are any.
class Counter {
 public:
  Counter(std::span<const std::uint8_t> bytes, const Box& region, const Box& prior, Census& census, Groups* groups)
      : prior_(prior), reader_(bytes, sides(region)), census_(census), groups_(groups), leaf_(prior.size()) {}

  Groups::Node* subtree() {
    tree::Token token = reader_.next();
    if (token.splits()) {
      Groups::Node* halves[2] = {};
      reader_.both_sides(token.axis, token.at, [&](bool upper) { halves[upper ? 1 : 0] = subtree(); });
      return groups_ != nullptr ? groups_->join(halves[0], halves[1]) : nullptr;
    }
    if (token.kind == tree::kOutside) return nullptr;
    if (!token.is_block()) {
      token.axes.fill(tree::kNoAxis);
      (token.kind == tree::kInner ? token.inner : token.boundary) = ~0ULL;
    }
    double volume = 1;
    for (int v = 0; v < std::ssize(prior_); ++v) volume *= reader_.box()[v].width() / width(prior_[v]);
    add(census_.inner, token, token.inner, true, volume);
    add(census_.boundary, token, token.boundary, token.kind != tree::kFineBlock, volume);
    if (groups_ == nullptr) return nullptr;
    for (int v = 0; v < std::ssize(prior_); ++v)
      leaf_[v] = range_in_block(token, token.inner | token.boundary, v, reader_.box()[v]);
    return groups_->leaf(leaf_, token.inner != 0);
  }

 private:
  void add(Census::Kind& kind, const tree::Token& block, std::uint64_t mask, bool merged, double volume) {
    if (mask == 0) return;
    for (int v = 0; v < std::ssize(prior_); ++v) {
      const tree::Side side = reader_.box()[v];
      if (side.lo < kind.hull[v].lo || side.hi > kind.hull[v].hi)
        kind.hull[v] = joined(kind.hull[v], range_in_block(block, mask, v, side));
    }
    kind.volume += volume * std::popcount(mask) / 64;
    kind.boxes += boxes_in_block(block, mask, merged);
  }

  const Box& prior_;
  tree::Reader reader_;
  Census& census_;
  Groups* groups_;
  Box leaf_;
};

/// A subtree that one thread counts within its cache. They depend on the bytes alone, so the sums do too.
struct Subtree {
  static constexpr std::size_t kMostBytes = 1U << 16;

  std::span<const std::uint8_t> bytes;
  Box region = {};
  int joins = 0;  ///< the larger subtrees that end with it
  Census census = {};
  Groups groups{0};
  Groups::Node* top = nullptr;

  void count(const Box& prior) {
    census = empty_census(prior.size());
    groups = Groups(prior.size());
    Groups all(prior.size());
    top = groups.copy_rim(all, Counter(bytes, region, prior, census, &all).subtree(), region);
  }
};

/// The size of the subtree that begins `bytes`. If that is too large for a piece, it lists the pieces in it.
std::size_t find_pieces(std::span<const std::uint8_t> bytes, std::vector<Subtree>& pieces) {
  const std::size_t own = tree::token_bytes(bytes[0]);
  if (!tree::splits(bytes[0])) return own;
  const std::size_t lower = find_pieces(bytes.subspan(own), pieces);
  const std::size_t upper = find_pieces(bytes.subspan(own + lower), pieces);
  if (own + lower + upper > Subtree::kMostBytes) {
    if (lower <= Subtree::kMostBytes) pieces.push_back({bytes.subspan(own, lower)});
    if (upper <= Subtree::kMostBytes) pieces.push_back({bytes.subspan(own + lower, upper)});
  }
  return own + lower + upper;
}

/// Reads the cuts above the pieces, from `next` on.
void place_pieces(tree::Reader& reader, Subtree*& next) {
  if (reader.rest().data() == next->bytes.data()) {
    for (const tree::Side side : reader.box()) next->region.push_back({side.lo, side.hi});
    return reader.skip(next++->bytes.size());
  }
  const tree::Token cut = reader.next();
  reader.both_sides(cut.axis, cut.at, [&](bool) { place_pieces(reader, next); });
  ++next[-1].joins;
}

std::vector<Subtree> pieces_of(std::span<const std::uint8_t> tree, const Box& prior) {
  std::vector<Subtree> pieces;
  if (find_pieces(tree, pieces) <= Subtree::kMostBytes) pieces.push_back({tree});
  std::ranges::sort(pieces, {}, [](const Subtree& piece) { return piece.bytes.data(); });
  tree::Reader cuts(tree, sides(prior));
  Subtree* first = pieces.data();
  place_pieces(cuts, first);
  return pieces;
}

void accumulate(Census::Kind& sum, const Census::Kind& part) {
  sum.boxes += part.boxes;
  sum.volume += part.volume;
  include(sum.hull, part.hull);
}

}  // namespace

Census take_census(std::span<const std::uint8_t> tree, const Box& prior, ThreadPool& pool) {
  const RoundToNearest mode;
  std::vector<Subtree> pieces = pieces_of(tree, prior);
  pool.for_each(static_cast<int>(pieces.size()), [&](int i) { pieces[i].count(prior); });

  Census census = empty_census(prior.size());
  Groups groups(prior.size());
  std::vector<Groups::Node*> stack;
  for (Subtree& piece : pieces) {
    accumulate(census.inner, piece.census.inner);
    accumulate(census.boundary, piece.census.boundary);
    groups.adopt(piece.groups);
    Groups::Node* node = piece.top;
    for (int i = 0; i < piece.joins; ++i, stack.pop_back()) node = groups.join(stack.back(), node);
    stack.push_back(node);
  }
  include(census.hull, census.inner.hull);
  include(census.hull, census.boundary.hull);
  census.parts = groups.with_inner();
  census.undecided_parts = groups.without_inner();
  census.largest_parts = groups.largest(100);
  return census;
}

Census measure_paving(std::span<const std::uint8_t> tree, const Box& prior) {
  const RoundToNearest mode;
  Census census = empty_census(prior.size());
  Counter(tree, prior, prior, census, nullptr).subtree();
  include(census.hull, census.inner.hull);
  include(census.hull, census.boundary.hull);
  return census;
}

}  // namespace pavior
