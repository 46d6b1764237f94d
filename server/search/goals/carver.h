// Makes new cells of the undecided parts of a cell's paving.
#pragma once

#include "common/tree_format.h"
#include "server/search/goals/volume_goal.h"

namespace pavior {

class VolumeGoal::Carver {
 public:
  Carver(VolumeGoal& goal, const VolumeCell& parent, int levels)
      : goal_(goal), parent_(parent), levels_(levels), box_(parent.box), halvings_(parent.halvings) {}

  void run() {
    const int root = goal_.tree_.new_leaf();
    goal_.pending_.grafts.emplace_back(root, parent_.node);
    carve(parent_.paved.tree.empty() ? kUndecided : 0, root, 0);
  }

  /// How many cells it would make.
  static int count(const VolumeCell& parent, int levels, std::size_t at = 0) {
    const std::uint8_t kind = token(parent, at);
    if (kind <= tree::kInner) return 0;
    const auto [lower, upper] = halves(parent, at);
    if (levels <= 0 && token(parent, lower) > tree::kInner && token(parent, upper) > tree::kInner) return 1;
    return count(parent, levels - 1, lower) + count(parent, levels - 1, upper);
  }

 private:
  static constexpr std::size_t kUndecided = SIZE_MAX;

  static std::uint8_t token(const VolumeCell& cell, std::size_t at) {
    return at == kUndecided ? tree::kBoundary : cell.paved.tree[at];
  }

  static std::pair<std::size_t, std::size_t> halves(const VolumeCell& cell, std::size_t at) {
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
      goal_.tree_.set_leaf(node, kind);
      if (kind == tree::kInner) goal_.pending_settled_.add(box_, std::ldexp(parent_.volume(), -level));
      return;
    }
    const bool halved = kind >= tree::kHalve;
    const auto [lower, upper] = halves(parent_, at);
    // A half that is already decided comes off at no cost.
    if (level >= levels_ && token(parent_, lower) > tree::kInner && token(parent_, upper) > tree::kInner)
      return add_cell(node, level);
    const int axis = halved ? kind - tree::kHalve : parent_.cuts[level];
    const Bounds whole = box_[axis];
    const int first = goal_.tree_.split(node, axis, middle(whole));
    ++halvings_[axis];
    box_[axis] = {whole.lo, middle(whole)};
    carve(lower, first, level + 1);
    box_[axis] = {middle(whole), whole.hi};
    carve(upper, first + 1, level + 1);
    box_[axis] = whole;
    --halvings_[axis];
  }

  void add_cell(int node, int level) {
    VolumeCell& cell = VolumeCell::of(goal_.add_child(parent_, box_, node));
    cell.halvings = halvings_;
    cell.depth = parent_.depth + level;
  }

  VolumeGoal& goal_;
  const VolumeCell& parent_;
  int levels_;
  Box box_;
  std::array<std::uint8_t, kMostSearched> halvings_;
};

}  // namespace pavior
