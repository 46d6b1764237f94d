#include "server/search/goals/cell_tree.h"

#include <sys/mman.h>

#include <algorithm>
#include <utility>

#include "common/tree_reader.h"
#include "server/search/archive.h"
#include "server/search/branch/brancher.h"
#include "server/search/goals/goal.h"

namespace pavior {
namespace {

// Faults on small pages take several times as long as the copying itself. It is only a hint, so it may fail.
void prefer_huge_pages(void* memory, std::size_t size) {
  constexpr std::size_t kHugePage = 2U << 20;
  if (std::align(kHugePage, kHugePage, memory, size) != nullptr)
    madvise(memory, size / kHugePage * kHugePage, MADV_HUGEPAGE);
}

}  // namespace

bool TreeCell::narrow_to(const Narrowing& narrowing, const Brancher& brancher) {
  constexpr double kMuchSmaller = 0.3;  // of its volume
  const Box before = box;
  brancher.shrink(*this, narrowing.box);
  if (!narrowing.irreducible) cuts = brancher.choose_cuts(*this, 1);
  evidence.models = std::vector<double>();
  evidence.open = std::vector<OpenObservation>();
  return share_of(box, before) < kMuchSmaller;
}

void CellTree::place(std::unique_ptr<TreeCell> cell) {
  Node& node = nodes_[cell->node];
  node.kind = cell->evidence.kind == Evidence::Kind::kOutside ? tree::kOutside
              : cell->evidence.kind == Evidence::Kind::kInner ? tree::kInner
                                                              : tree::kBoundary;
  node.cell = node.kind == tree::kOutside ? nullptr : std::move(cell);
}

void CellTree::set_leaf(int node, std::uint8_t kind) { nodes_[node].kind = kind; }

int CellTree::split(int node, int axis, double at) {
  const int lower = static_cast<int>(nodes_.size());
  nodes_[node] = {tree::kCut, axis, lower, at, nullptr};
  nodes_.resize(nodes_.size() + 2);
  return lower;
}

int CellTree::new_leaf() {
  nodes_.emplace_back();
  return static_cast<int>(nodes_.size()) - 1;
}

void CellTree::graft(int leaf, int in_place_of) {
  nodes_[in_place_of] = std::move(nodes_[leaf]);
  if (nodes_[in_place_of].cell) nodes_[in_place_of].cell->node = in_place_of;
}

void CellTree::transfer(Archive& archive, const std::function<void(std::unique_ptr<TreeCell>&)>& transfer_cell) {
  archive.size_of(nodes_);
  for (Node& node : nodes_) {
    bool has_cell = node.cell != nullptr;
    archive(node.kind, node.axis, node.lower, node.at, has_cell);
    if (has_cell) transfer_cell(node.cell);
  }
}

class CellTree::Encoder {
 public:
  using Witnesses = std::vector<const Box*>;

  explicit Encoder(const CellTree& tree) : tree_(tree), region_(tree.prior_) {}

  std::vector<std::uint8_t> bytes;

  void node(int index, const Witnesses& witnesses) {
    const Node& n = tree_.nodes_[index];
    if (n.kind == tree::kCut) {
      return cut(n.axis, n.at, witnesses, [&](bool upper, const Witnesses& w) { node(n.lower + (upper ? 1 : 0), w); });
    }
    if (!n.cell) return bytes.push_back(n.kind);
    const auto outside = [&](const Witnesses&) { bytes.push_back(tree::kOutside); };
    narrow(n.cell->box, witnesses, outside, [&](const Witnesses& w) {
      const std::span<const std::uint8_t> paved = n.cell->paving();
      if (!paved.empty()) {
        tree::Reader reader(paved, tree::Box(region_.size()));
        return subtree(reader, w, true);
      }
      n.kind == tree::kInner ? bytes.push_back(tree::kInner) : boundary(w);
    });
  }

 private:
  using Part = std::function<void(const Witnesses&)>;

  template <class Sides>
  void cut(int axis, double at, const Witnesses& witnesses, const Sides& side) {
    const Bounds whole = region_[axis];
    const std::size_t start = bytes.size();
    if (at == middle(whole)) {
      bytes.push_back(tree::kHalve + axis);
    } else {
      bytes.insert(bytes.end(), {tree::kCut, static_cast<std::uint8_t>(axis)});
      const auto* raw = reinterpret_cast<const std::uint8_t*>(&at);
      bytes.insert(bytes.end(), raw, raw + sizeof at);
    }
    const std::size_t children = bytes.size();
    for (const bool upper : {false, true}) {
      Witnesses here;
      std::ranges::copy_if(witnesses, std::back_inserter(here),
                           [&](const Box* w) { return (middle((*w)[axis]) > at) == upper; });
      region_[axis] = upper ? Bounds{at, whole.hi} : Bounds{whole.lo, at};
      side(upper, here);
    }
    region_[axis] = whole;
    if (bytes.size() != children + 2 || bytes[children] != bytes.back() || bytes.back() == tree::kBoundary) return;
    bytes[start] = bytes.back();
    bytes.resize(start + 1);
  }

  /// Cuts the region down to its part in `box`.
  void narrow(const Box& box, const Witnesses& witnesses, const Part& trimmed, const Part& kept) {
    for (int axis = 0; axis < std::ssize(box); ++axis) {
      for (const bool keep_upper : {true, false}) {
        const double at = keep_upper ? box[axis].lo : box[axis].hi;
        if (at <= region_[axis].lo || at >= region_[axis].hi) continue;
        return cut(axis, at, witnesses, [&](bool upper, const Witnesses& w) {
          upper == keep_upper ? narrow(box, w, trimmed, kept) : trimmed(w);
        });
      }
    }
    kept(witnesses);
  }

  /// Copies a cell's paving, and opens it up on the way to each witness.
  void subtree(tree::Reader& reader, const Witnesses& witnesses, bool is_last) {
    if (witnesses.empty()) {
      const std::span<const std::uint8_t> rest = reader.rest();
      std::size_t size = is_last ? rest.size() : 0;
      for (int open = is_last ? 0 : 1; open > 0; size += tree::token_bytes(rest[size]))
        open += tree::splits(rest[size]) ? 1 : -1;
      bytes.insert(bytes.end(), rest.data(), rest.data() + size);
      return reader.skip(size);
    }
    const tree::Token token = reader.next();
    if (token.is_block()) return block(token, 0, 0, witnesses);
    if (!token.splits()) return token.kind == tree::kBoundary ? boundary(witnesses) : bytes.push_back(token.kind);
    cut(token.axis, token.kind == tree::kCut ? token.at : middle(region_[token.axis]), witnesses,
        [&](bool upper, const Witnesses& w) { subtree(reader, w, upper && is_last); });
  }

  void block(const tree::Token& token, int level, int first, const Witnesses& witnesses) {
    if (const std::optional<std::uint8_t> leaf = token.leaf(level, first))
      return *leaf == tree::kBoundary ? boundary(witnesses) : bytes.push_back(*leaf);
    const int axis = token.axes[level];
    cut(axis, middle(region_[axis]), witnesses,
        [&](bool upper, const Witnesses& w) { block(token, level + 1, upper ? first + (32 >> level) : first, w); });
  }

  bool overlaps_region(const Box& box) const {
    return std::ranges::equal(box, region_, [](Bounds a, Bounds b) { return a.lo < b.hi && b.lo < a.hi; });
  }

  void boundary(Witnesses witnesses) {
    std::erase_if(witnesses, [&](const Box* w) { return !overlaps_region(*w); });
    if (witnesses.empty()) return bytes.push_back(tree::kBoundary);
    const Box& inner = *witnesses.back();
    witnesses.pop_back();
    narrow(
        inner, witnesses, [&](const Witnesses& w) { boundary(w); },
        [&](const Witnesses&) { bytes.push_back(tree::kInner); });
  }

  const CellTree& tree_;
  Box region_;
};

void CellTree::include_leaves(int node, Box& region, Box& hull) const {
  const Node& n = nodes_[node];
  if (n.kind != tree::kCut) return n.kind == tree::kOutside ? void() : include(hull, n.cell ? n.cell->box : region);
  const Bounds whole = region[n.axis];
  region[n.axis] = {whole.lo, n.at};
  include_leaves(n.lower, region, hull);
  region[n.axis] = {n.at, whole.hi};
  include_leaves(n.lower + 1, region, hull);
  region[n.axis] = whole;
}

std::vector<Box> CellTree::cover(std::size_t count) const {
  std::vector<std::pair<int, Box>> level{{0, prior_}};
  for (bool deeper = true; deeper && 2 * level.size() <= count;) {
    deeper = false;
    for (const auto& [node, region] : std::exchange(level, {})) {
      const Node& n = nodes_[node];
      deeper = deeper || n.kind == tree::kCut;
      if (n.kind != tree::kCut && n.kind != tree::kOutside) level.emplace_back(node, region);
      if (n.kind != tree::kCut) continue;
      level.emplace_back(n.lower, region).second[n.axis].hi = n.at;
      level.emplace_back(n.lower + 1, region).second[n.axis].lo = n.at;
    }
  }
  std::vector<Box> boxes;
  for (auto& [node, region] : level) {
    Box hull;
    include_leaves(node, region, hull);
    if (!hull.empty() || prior_.empty()) boxes.push_back(std::move(hull));
  }
  return boxes;
}

std::vector<std::uint8_t> CellTree::encode(std::span<const Box> witnesses) const {
  Encoder::Witnesses all;
  for (const Box& witness : witnesses) all.push_back(&witness);
  std::size_t size = 0;
  for (const Node& node : nodes_) size += 1 + (node.cell ? node.cell->paving().size() : 0);
  Encoder encoder(*this);
  encoder.bytes.reserve(size);
  prefer_huge_pages(encoder.bytes.data(), size);
  encoder.node(0, all);
  return std::move(encoder.bytes);
}

}  // namespace pavior
