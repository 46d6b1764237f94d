#include "server/search/goals/product.h"

#include "common/tree_reader.h"
#include "server/paving/census.h"
#include "server/search/goals/cell_tree.h"

namespace pavior {
namespace {

/// Beyond so many outer boxes, a factor's parts count as one.
constexpr std::size_t kMostProductBoxes = 256;
/// Of an inner box. Only a witness's centre is sure to stay in the tree, so that must be close to the end.
constexpr double kSliver = 0x1p-20;

struct PlainCell final : TreeCell {
  void transfer(Archive& /*archive*/) override {}
};

Box hull_of(std::span<const Box> boxes) {
  Box hull;
  for (const Box& box : boxes) include(hull, box);
  return hull;
}

Box with_factor(Box whole, const Factor& factor, const Box& part) {
  for (std::size_t v = 0; v < part.size(); ++v) whole[factor.axes[v]] = part[v];
  return whole;
}

void place_boxes(CellTree& tree, int node, std::span<Box> boxes) {
  for (int axis = 0; axis < std::ssize(boxes[0]); ++axis) {
    std::ranges::stable_sort(boxes, {}, [&](const Box& box) { return box[axis].lo; });
    double reach = boxes[0][axis].hi;
    for (std::size_t k = 1; k < boxes.size(); reach = std::max(reach, boxes[k++][axis].hi)) {
      if (reach >= boxes[k][axis].lo) continue;
      const int lower = tree.split(node, axis, reach);
      place_boxes(tree, lower, boxes.first(k));
      return place_boxes(tree, lower + 1, boxes.subspan(k));
    }
  }
  auto cell = std::make_unique<PlainCell>();
  cell->box = hull_of(boxes);
  cell->node = node;
  tree.place(std::move(cell));
}

}  // namespace

Snapshot outline_of(std::span<const std::uint8_t> tree, const Box& prior, ThreadPool& pool) {
  const Census census = take_census(tree, prior, pool);
  Snapshot outline;
  for (const Census::Part& part : census.largest_parts) outline.outer.push_back(part.hull);
  if (std::ssize(outline.outer) < census.parts + census.undecided_parts) outline.outer = {census.hull};
  if (census.inner.boxes == 0) return outline;
  outline.inner.resize(2 * prior.size());
  tree::Box root;
  for (const Bounds side : prior) root.push_back({side.lo, side.hi});
  tree::Reader(tree, root).boxes([&](const tree::Box& sides, bool inner) {
    Box box;
    for (const tree::Side side : sides) box.push_back({side.lo, side.hi});
    for (int e = 0; inner && e < std::ssize(outline.inner); ++e) {
      const BoxEnd end = BoxEnd::number(e);
      if (outline.inner[e].empty() || end.of(box) > end.of(outline.inner[e])) outline.inner[e] = box;
    }
  });
  for (int e = 0; e < std::ssize(outline.inner); ++e) {
    const BoxEnd end = BoxEnd::number(e);
    Bounds& side = outline.inner[e][end.axis];
    const double thickness = std::min(std::max(width(side) * kSliver, magnitude(side) * 0x1p-44), width(side));
    side = end.direction > 0 ? Bounds{std::max(side.hi - thickness, side.lo), side.hi}
                             : Bounds{side.lo, std::min(side.lo + thickness, side.hi)};
  }
  return outline;
}

Snapshot product_of(std::span<const Factor> factors, int dimension) {
  Snapshot product{{}, {Box(dimension)}};
  Box some_fit(dimension);
  for (const Factor& factor : factors) {
    std::vector<Box> parts = factor.outline.outer, longer;
    if (parts.size() * product.outer.size() > kMostProductBoxes) parts = {hull_of(parts)};
    for (const Box& box : product.outer) {
      for (const Box& part : parts) longer.push_back(with_factor(box, factor, part));
    }
    product.outer = std::move(longer);
    if (!factor.outline.inner.empty()) some_fit = with_factor(some_fit, factor, factor.outline.inner[0]);
  }
  if (std::ranges::any_of(factors, [](const Factor& factor) { return factor.outline.inner.empty(); })) return product;
  for (const Factor& factor : factors) {
    for (const Box& part : factor.outline.inner) product.inner.push_back(with_factor(some_fit, factor, part));
  }
  return product;
}

std::vector<std::uint8_t> encode_boxes(const Snapshot& boxes, const Box& prior) {
  if (boxes.outer.empty()) return {tree::kOutside};
  CellTree tree(prior);
  std::vector<Box> outer = boxes.outer;
  place_boxes(tree, 0, outer);
  return tree.encode(boxes.inner);
}

}  // namespace pavior
