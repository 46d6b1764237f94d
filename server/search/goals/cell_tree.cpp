#include "server/search/goals/cell_tree.h"

#include <sys/mman.h>

#include <algorithm>

#include "common/tree_format.h"
#include "server/search/archive.h"

namespace pavior {
namespace {

// Faults on small pages take several times as long as the copying itself. It is only a hint, so it may fail.
void prefer_huge_pages(void* memory, std::size_t size) {
  constexpr std::size_t kHugePage = 2U << 20;
  if (std::align(kHugePage, kHugePage, memory, size) != nullptr)
    madvise(memory, size / kHugePage * kHugePage, MADV_HUGEPAGE);
}

}  // namespace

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
      if (!paved.empty()) return void(bytes.insert(bytes.end(), paved.begin(), paved.end()));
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
