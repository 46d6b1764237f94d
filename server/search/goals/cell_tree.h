// The top of a paving's tree: the cuts down to the cells.
#pragma once

#include <functional>
#include <memory>

#include "server/search/cell.h"

namespace pavior {

class Archive;
class Brancher;
struct Narrowing;

/// A cell that is a leaf of the tree.
struct TreeCell : Cell {
  int node = 0;
  std::vector<int> cuts;  ///< the axes along which to split it for new integrations

  virtual ~TreeCell() = default;
  /// For a goal that keeps no models: shrinks the cell, chooses its cut and frees its models. Returns whether it shrank
  /// so much that it is worth integrating again as it is.
  bool narrow_to(const Narrowing& narrowing, const Brancher& brancher);
  /// The encoded subtree of its box; empty if the box is one leaf.
  virtual std::span<const std::uint8_t> paving() const { return {}; }
  /// What a derived type adds.
  virtual void transfer(Archive& archive) = 0;
};

class CellTree {
 public:
  explicit CellTree(Box prior) : prior_(std::move(prior)), nodes_(1) {}

  /// Takes a cell for the leaf `cell->node`, and replaces what was there. Of the leaf's region only the cell's box is
  /// in the paving. A decided cell becomes a plain leaf.
  void place(std::unique_ptr<TreeCell> cell);
  void set_leaf(int node, std::uint8_t kind);
  /// Cuts a leaf in two. Returns the lower side's node; the upper side's is the next.
  int split(int node, int axis, double at);

  /// A leaf that is not in the tree until `graft` puts it, or what it has become, in the place of another.
  int new_leaf();
  void graft(int leaf, int in_place_of);

  TreeCell* cell_at(int node) const { return nodes_.at(node).cell.get(); }
  /// `transfer_cell` makes the cell if the archive is being read.
  void transfer(Archive& archive, const std::function<void(std::unique_ptr<TreeCell>&)>& transfer_cell);

  /// The encoded paving. Each witness is a box proved inner, which it cuts out of the boundary box around its centre.
  std::vector<std::uint8_t> encode(std::span<const Box> witnesses) const;
  /// At most `count` boxes that together hold all inner and open cells.
  std::vector<Box> cover(std::size_t count) const;

 private:
  struct Node {
    std::uint8_t kind = 2;  ///< a leaf's token, or kCut
    int axis = 0, lower = 0;
    double at = 0;
    std::unique_ptr<TreeCell> cell;
  };
  class Encoder;

  /// Widens `hull` by what is not ruled out of a node, whose region this is.
  void include_leaves(int node, Box& region, Box& hull) const;

  Box prior_;
  std::vector<Node> nodes_;
};

}  // namespace pavior
