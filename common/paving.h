// A job's paving as boxes of parameters.
#pragma once

#include "common/tree_reader.h"

namespace pavior {

namespace v1 {
class Accepted;
}

class Paving {
 public:
  /// Throws if the job's tree is of another version.
  explicit Paving(const v1::Accepted& job);

  /// A box of the tree's axes as one of all parameters. It lasts until the next call.
  const tree::Box& parameters(const tree::Box& sides) {
    for (std::size_t v = 0; v < axes_.size(); ++v) {
      const tree::Side side = sides[v];
      box_[axes_[v]] = logarithmic_[v] != 0 ? tree::Side{power_of_ten(v, side.lo), power_of_ten(v, side.hi)} : side;
    }
    return box_;
  }

  /// Calls `visit(box, is_inner)` for each box.
  template <class Visit>
  void boxes(std::string_view tree, Visit&& visit) {
    const std::span bytes(reinterpret_cast<const std::uint8_t*>(tree.data()), tree.size());
    tree::Reader(bytes, root_).boxes([&](const tree::Box& sides, bool inner) { visit(parameters(sides), inner); });
  }

 private:
  double power_of_ten(std::size_t axis, double u);

  tree::Box prior_, box_, root_;
  std::vector<int> axes_;
  std::vector<char> logarithmic_;
  std::vector<std::pair<double, double>> powers_;  ///< neighbouring boxes share their faces
};

}  // namespace pavior
