// Finds the boxes of a stored paving that meet a box or a point.
#pragma once

#include "client/results/stored_result.h"

namespace pavior {

/// A hierarchy of bounding boxes.
class BoxIndex {
 public:
  using Sides = std::span<const tree::Side>;
  using Pair = std::optional<std::pair<std::size_t, std::size_t>>;

  explicit BoxIndex(const StoredResult& paving);

  /// Two boxes whose interiors meet, if there are any. A side without width counts as its own interior.
  Pair find_overlap() const { return overlap(whole(), whole()); }
  bool covers(Sides point) const { return covers(point, whole()); }

 private:
  /// Node n holds the boxes order_[first, end); its halves are the nodes 2n and 2n + 1.
  struct Part {
    std::size_t node, first, end;
    bool is_leaf() const { return end - first <= 8; }
    Part lower() const { return {2 * node, first, (first + end) / 2}; }
    Part upper() const { return {2 * node + 1, (first + end) / 2, end}; }
  };

  Sides bounds(std::size_t node) const { return Sides(bounds_).subspan(node * d_, d_); }
  void build(Part part);
  Part whole() const { return {1, 0, order_.size()}; }
  Pair overlap(Part a, Part b) const;
  bool covers(Sides point, Part part) const;

  const StoredResult& paving_;
  std::size_t d_;
  std::vector<std::size_t> order_;
  std::vector<tree::Side> bounds_;
};

}  // namespace pavior
