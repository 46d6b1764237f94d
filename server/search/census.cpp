#include "server/search/census.h"

#include <algorithm>
#include <bit>

#include "kernels/arithmetic/float_mode.h"
#include "proto/tree_reader.h"

namespace pavior {
namespace {

constexpr Bounds kNothing{kInfinity, -kInfinity};

Bounds joined(Bounds a, Bounds b) { return {std::min(a.lo, b.lo), std::max(a.hi, b.hi)}; }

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

/// Finds the groups of touching leaves, bottom up, in a hierarchy of bounding boxes.
class Groups {
 public:
  explicit Groups(int dimension) : d_(dimension) {}

  std::int64_t with_inner = 0, without_inner = 0;

  int leaf(std::span<const Bounds> box, bool inner) {
    const int id = size();
    nodes_.push_back({-1, -1, id, 1, inner});
    boxes_.insert(boxes_.end(), box.begin(), box.end());
    ++(inner ? with_inner : without_inner);
    return id;
  }

  /// Either may be -1, for nothing.
  int join(int a, int b) {
    if (a < 0 || b < 0) return std::max(a, b);
    const std::int64_t before = with_inner + without_inner;
    connect(a, b);
    const auto groups = static_cast<int>(nodes_[a].groups + nodes_[b].groups - (before - with_inner - without_inner));
    nodes_.push_back({a, b, nodes_[a].parent, groups, false});
    for (int v = 0; v < d_; ++v) boxes_.push_back(joined(side(a, v), side(b, v)));
    return size() - 1;
  }

  std::vector<Census::Part> largest(std::size_t most) {
    std::vector<int> leaves(size()), roots;
    for (int node = 0; node < size(); ++node) {
      if (nodes_[node].left < 0 && leaves[root(node)]++ == 0) roots.push_back(root(node));
    }
    std::ranges::stable_sort(roots, std::greater{}, [&](int r) { return std::pair(nodes_[r].inner, leaves[r]); });
    roots.resize(std::min(roots.size(), most));
    std::vector<Census::Part> parts;
    std::vector<int>& place = leaves;
    std::ranges::fill(place, -1);
    for (const int r : roots) {
      place[r] = static_cast<int>(parts.size());
      parts.push_back({Box(d_, kNothing), nodes_[r].inner});
    }
    for (int node = 0; node < size(); ++node) {
      const int part = nodes_[node].left < 0 ? place[root(node)] : -1;
      for (int v = 0; part >= 0 && v < d_; ++v) parts[part].hull[v] = joined(parts[part].hull[v], side(node, v));
    }
    return parts;
  }

 private:
  struct Node {
    int left, right;
    int parent;  ///< in the union-find forest; an inner node points into the group of one of its leaves
    int groups;  ///< among its own leaves
    bool inner;
  };

  int size() const { return static_cast<int>(nodes_.size()); }
  Bounds side(int node, int v) const { return boxes_[static_cast<std::size_t>(node) * d_ + v]; }

  int root(int node) {
    while (nodes_[node].parent != node) node = nodes_[node].parent = nodes_[nodes_[node].parent].parent;
    return node;
  }

  void connect(int a, int b) {
    double size_a = 0, size_b = 0;
    for (int v = 0; v < d_; ++v) {
      if (side(a, v).lo > side(b, v).hi || side(b, v).lo > side(a, v).hi) return;
      (width(side(a, v)) > width(side(b, v)) ? size_a : size_b) += 1;
    }
    if (nodes_[a].groups == 1 && nodes_[b].groups == 1 && root(a) == root(b)) return;
    if (nodes_[a].left < 0 && nodes_[b].left < 0) {
      Node &kept = nodes_[root(a)], &merged = nodes_[root(b)];
      --(kept.inner && merged.inner ? with_inner : without_inner);
      kept.inner = kept.inner || merged.inner;
      merged.parent = kept.parent;
      return;
    }
    if (nodes_[a].left < 0 || (nodes_[b].left >= 0 && size_b > size_a)) std::swap(a, b);
    connect(nodes_[a].left, b);
    connect(nodes_[a].right, b);
  }

  int d_;
  std::vector<Node> nodes_;
  std::vector<Bounds> boxes_;
};

class Counter {
 public:
  Counter(std::span<const std::uint8_t> bytes, const Box& prior, bool with_parts)
      : prior_(prior),
        with_parts_(with_parts),
        d_(static_cast<int>(prior.size())),
        reader_(bytes, sides(prior)),
        groups_(d_),
        leaf_(d_) {
    census_.inner.hull = census_.boundary.hull = Box(d_, kNothing);
  }

  Census count() && {
    subtree();
    for (int v = 0; v < d_; ++v) census_.hull.push_back(joined(census_.inner.hull[v], census_.boundary.hull[v]));
    census_.parts = groups_.with_inner;
    census_.undecided_parts = groups_.without_inner;
    census_.largest_parts = groups_.largest(100);
    return std::move(census_);
  }

 private:
  static tree::Box sides(const Box& box) {
    tree::Box result;
    for (const Bounds side : box) result.push_back({side.lo, side.hi});
    return result;
  }

  int subtree() {
    tree::Token token = reader_.next();
    if (token.splits()) {
      int halves[2] = {};
      reader_.both_sides(token.axis, token.at, [&](bool upper) { halves[upper ? 1 : 0] = subtree(); });
      return groups_.join(halves[0], halves[1]);
    }
    if (token.kind == tree::kOutside) return -1;
    if (!token.is_block()) {
      token.axes.fill(tree::kNoAxis);
      (token.kind == tree::kInner ? token.inner : token.boundary) = ~0ULL;
    }
    std::ranges::fill(leaf_, kNothing);
    add(census_.inner, token, token.inner, true);
    add(census_.boundary, token, token.boundary, token.kind != tree::kFineBlock);
    return with_parts_ ? groups_.leaf(leaf_, token.inner != 0) : -1;
  }

  void add(Census::Kind& kind, const tree::Token& block, std::uint64_t mask, bool merged) {
    if (mask == 0) return;
    double volume = std::popcount(mask) / 64.0;
    for (int v = 0; v < d_; ++v) {
      const Bounds range = range_in_block(block, mask, v, reader_.box()[v]);
      kind.hull[v] = joined(kind.hull[v], range);
      leaf_[v] = joined(leaf_[v], range);
      volume *= reader_.box()[v].width() / width(prior_[v]);
    }
    kind.volume += volume;
    kind.boxes += boxes_in_block(block, mask, merged);
  }

  const Box& prior_;
  bool with_parts_;
  int d_;
  tree::Reader reader_;
  Groups groups_;
  Box leaf_;
  Census census_;
};

}  // namespace

Census take_census(std::span<const std::uint8_t> tree, const Box& prior) {
  const RoundToNearest mode;
  return Counter(tree, prior, true).count();
}

Census measure_paving(std::span<const std::uint8_t> tree, const Box& prior) {
  const RoundToNearest mode;
  return Counter(tree, prior, false).count();
}

}  // namespace pavior
