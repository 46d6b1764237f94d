// Makes new cells of the undecided parts of a cell's paving.
#pragma once

#include <cmath>

#include "server/search/volume_search.h"

namespace pavior {

/// As a share of the prior's, for a cell that comes from halving it.
inline double volume_of(const Cell& cell) { return std::ldexp(1.0, -cell.depth); }

class VolumeSearch::Carver {
 public:
  Carver(VolumeSearch& search, const Cell& parent, int levels, Replacement& out)
      : search_(search), parent_(parent), levels_(levels), out_(out), box_(parent.box), halvings_(parent.halvings) {}

  void run() {
    const int root = search_.tree_.new_leaf();
    out_.grafts.emplace_back(root, parent_.node);
    carve(parent_.paved.tree.empty() ? kUndecided : 0, root, 0);
  }

  /// How many cells it would make.
  static int count(const Cell& parent, int levels, std::size_t at = 0) {
    const std::uint8_t kind = token(parent, at);
    if (kind <= tree::kInner) return 0;
    const auto [lower, upper] = halves(parent, at);
    if (levels <= 0 && token(parent, lower) > tree::kInner && token(parent, upper) > tree::kInner) return 1;
    return count(parent, levels - 1, lower) + count(parent, levels - 1, upper);
  }

 private:
  static constexpr std::size_t kUndecided = SIZE_MAX;

  static std::uint8_t token(const Cell& cell, std::size_t at) {
    return at == kUndecided ? tree::kBoundary : cell.paved.tree[at];
  }

  static std::pair<std::size_t, std::size_t> halves(const Cell& cell, std::size_t at) {
    if (token(cell, at) < tree::kHalve) return {kUndecided, kUndecided};
    std::size_t upper = at + 1;
    for (int open = 1; open > 0;) {
      const std::uint8_t kind = token(cell, upper);
      open += tree::splits(kind) ? 1 : -1;
      upper += tree::token_bytes(kind);
    }
    return {at + 1, upper};
  }

  void carve(std::size_t at, int node, int level) {
    const std::uint8_t kind = token(parent_, at);
    if (kind <= tree::kInner) {
      search_.tree_.set_leaf(node, kind);
      if (kind == tree::kInner) search_.settle(box_, std::ldexp(volume_of(parent_), -level));
      return;
    }
    const bool halved = kind >= tree::kHalve;
    const auto [lower, upper] = halves(parent_, at);
    // A half that is already decided comes off at no cost.
    if (level >= levels_ && token(parent_, lower) > tree::kInner && token(parent_, upper) > tree::kInner)
      return add_cell(node, level);
    const int axis = halved ? kind - tree::kHalve : parent_.cuts[level];
    const Bounds whole = box_[axis];
    const int first = search_.tree_.split(node, axis, middle(whole));
    ++halvings_[axis];
    box_[axis] = {whole.lo, middle(whole)};
    carve(lower, first, level + 1);
    box_[axis] = {middle(whole), whole.hi};
    carve(upper, first + 1, level + 1);
    box_[axis] = whole;
    --halvings_[axis];
  }

  void add_cell(int node, int level) {
    out_.cells.push_back(search_.child_of(parent_, box_, node));
    out_.cells.back()->halvings = halvings_;
    out_.cells.back()->depth = parent_.depth + level;
  }

  VolumeSearch& search_;
  const Cell& parent_;
  int levels_;
  Replacement& out_;
  Box box_;
  std::array<std::uint8_t, kMostSearched> halvings_;
};

}  // namespace pavior
