// The top of a paving's tree: the cuts down to the cells.
#pragma once

#include <memory>

#include "server/search/cell.h"

namespace pavior {

class CellTree {
 public:
  explicit CellTree(Box prior) : prior_(std::move(prior)), nodes_(1) {}

  /// Takes a cell for the leaf `cell->node`, and replaces what was there. Of the leaf's region only the cell's box is
  /// in the paving. A decided cell becomes a plain leaf.
  void place(std::unique_ptr<Cell> cell);
  void set_leaf(int node, std::uint8_t kind);
  /// Cuts a leaf in two. Returns the lower side's node; the upper side's is the next.
  int split(int node, int axis, double at);

  /// A leaf that is not in the tree until `graft` puts it, or what it has become, in the place of another.
  int new_leaf();
  void graft(int leaf, int in_place_of);

  Cell* cell_at(int node) const { return nodes_.at(node).cell.get(); }
  void transfer(Archive& archive, const std::function<void(Cell&)>& transfer_cell);

  /// The encoded paving. Each witness is a box proved inner, which it cuts out of the boundary box around its centre.
  std::vector<std::uint8_t> encode(std::span<const Box> witnesses) const;

 private:
  struct Node {
    std::uint8_t kind = 2;  ///< a leaf's token, or kCut
    int axis = 0, lower = 0;
    double at = 0;
    std::unique_ptr<Cell> cell;
  };
  class Encoder;

  Box prior_;
  std::vector<Node> nodes_;
};

}  // namespace pavior
