// Chooses where to cut a box.
#pragma once

#include <span>

#include "server/search/cell.h"

namespace pavior {

class Brancher {
 public:
  explicit Brancher(Box prior, std::vector<bool> logarithmic = {})
      : prior_(std::move(prior)), logarithmic_(std::move(logarithmic)) {
    logarithmic_.resize(prior_.size());
  }

  const Box& prior() const { return prior_; }

  /// How often each side may still be halved: its pieces stay a few hundred doubles wide.
  std::vector<int> halvings_left(const Box& box) const;

  /// The next `count` axes along which to halve a cell, so that its remainders shrink fastest. `allowed` limits each.
  std::vector<int> choose_cuts(const Cell& cell, std::span<const int> allowed, int count) const;
  std::vector<int> choose_cuts(const Cell& cell, int count) const {
    return choose_cuts(cell, halvings_left(cell.box), count);
  }

  /// Shrinks a cell to a box within it, on the sides that can then still be halved.
  void shrink(Cell& cell, const Box& box) const;

 private:
  double breadth(const Box& box, std::size_t v) const;

  Box prior_;
  std::vector<bool> logarithmic_;
};

/// The parts from halving a box along each of the axes in turn. Bit k of a part's index is set if it lies above cut k.
std::vector<Box> bisect(const Box& box, std::span<const int> axes);

}  // namespace pavior
