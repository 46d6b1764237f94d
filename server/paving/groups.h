// Finds the groups of touching boxes, bottom up, in a hierarchy of bounding boxes.
#pragma once

#include <memory_resource>

#include "server/paving/census.h"

namespace pavior {

class Groups {
 public:
  /// Some boxes, or null for none. A node may be joined once, and lives as long as the `Groups` that made it.
  struct Node;

  explicit Groups(std::size_t dimension) : d_(dimension) {}

  Node* leaf(std::span<const Bounds> box, bool inner);
  Node* join(Node* a, Node* b);

  /// Copies the groups of `other`, whose leaves are all under `top`. Of those leaves it keeps only the ones that reach
  /// the faces of `region`, since boxes from elsewhere can touch no others.
  Node* copy_rim(const Groups& other, const Node* top, std::span<const Bounds> region);
  /// Counts the groups of `other` as its own, so that it may join their nodes.
  void adopt(const Groups& other);

  std::int64_t with_inner() const { return with_inner_; }
  std::int64_t without_inner() const { return without_inner_; }
  /// Those with an inner box come first.
  std::vector<Census::Part> largest(std::size_t most) const;

 private:
  Node* add(std::span<const Bounds> box);
  Node* add_above(Node* a, Node* b, int groups);
  void connect(Node* a, Node* b);
  void summarise(const Groups& other);
  Node* copy_rim(const Node* node, std::span<const Bounds> region);

  std::size_t d_;
  std::int64_t with_inner_ = 0, without_inner_ = 0;
  std::vector<Node*> members_;  ///< the nodes with a weight
  std::unique_ptr<std::pmr::monotonic_buffer_resource> memory_ =
      std::make_unique<std::pmr::monotonic_buffer_resource>();
};

}  // namespace pavior
