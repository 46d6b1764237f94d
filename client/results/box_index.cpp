#include "client/results/box_index.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace pavior {
namespace {

bool touch(BoxIndex::Sides a, BoxIndex::Sides b) {
  return std::ranges::equal(a, b, [](tree::Side x, tree::Side y) { return x.lo <= y.hi && y.lo <= x.hi; });
}

bool interiors_meet(BoxIndex::Sides a, BoxIndex::Sides b) {
  return std::ranges::equal(a, b, [](tree::Side x, tree::Side y) { return (x.lo < y.hi && y.lo < x.hi) || x == y; });
}

}  // namespace

BoxIndex::BoxIndex(const StoredResult& paving)
    : paving_(paving), d_(paving.parameters.size()), order_(paving.size()), bounds_((paving.size() / 2 + 2) * d_) {
  std::iota(order_.begin(), order_.end(), 0);
  build(whole());
}

void BoxIndex::build(Part part) {
  constexpr double kHuge = std::numeric_limits<double>::max();
  std::size_t axis = 0;
  double widest = 0;
  for (std::size_t v = 0; v < d_; ++v) {
    tree::Side all{kHuge, -kHuge};
    double widths = 0;
    for (std::size_t i = part.first; i < part.end; ++i) {
      const tree::Side side = paving_.box(order_[i])[v];
      all = {std::min(all.lo, side.lo), std::max(all.hi, side.hi)};
      widths += side.width();
    }
    bounds_[part.node * d_ + v] = all;
    if (!(all.width() / widths > widest)) continue;
    widest = all.width() / widths;
    axis = v;
  }
  if (part.is_leaf()) return;
  std::size_t* const order = order_.data();
  std::ranges::nth_element(order + part.first, order + part.lower().end, order + part.end, {},
                           [&](std::size_t i) { return paving_.box(i)[axis].middle(); });
  build(part.lower());
  build(part.upper());
}

BoxIndex::Pair BoxIndex::overlap(Part a, Part b) const {
  if (a.first >= b.end || !touch(bounds(a.node), bounds(b.node))) return std::nullopt;
  if (!a.is_leaf() && a.end - a.first >= b.end - b.first) {
    const Pair found = overlap(a.lower(), b);
    return found ? found : overlap(a.upper(), b);
  }
  if (!b.is_leaf()) {
    const Pair found = overlap(a, b.lower());
    return found ? found : overlap(a, b.upper());
  }
  for (std::size_t i = a.first; i < a.end; ++i) {
    for (std::size_t j = std::max(b.first, i + 1); j < b.end; ++j) {
      if (interiors_meet(paving_.box(order_[i]), paving_.box(order_[j]))) return std::minmax(order_[i], order_[j]);
    }
  }
  return std::nullopt;
}

bool BoxIndex::covers(Sides point, Part part) const {
  if (!touch(bounds(part.node), point)) return false;
  if (!part.is_leaf()) return covers(point, part.lower()) || covers(point, part.upper());
  return std::any_of(order_.data() + part.first, order_.data() + part.end,
                     [&](std::size_t i) { return touch(paving_.box(i), point); });
}

}  // namespace pavior
