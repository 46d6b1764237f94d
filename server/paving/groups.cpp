#include "server/paving/groups.h"

#include <algorithm>

namespace pavior {

struct Groups::Node {
  Bounds* box;
  Node *left = nullptr, *right = nullptr;
  Node* parent = this;      ///< in the union-find forest; a joined node points into the group of one of its leaves
  Node* summary = nullptr;  ///< of a root: what stands for its group in a copy
  int groups = 1;           ///< among its own leaves, at most
  bool inner = false;
  std::int64_t weight = 0;  ///< the leaves that it stands for

  Node* root() const {
    Node* node = parent;
    while (node->parent != node) node = node->parent = node->parent->parent;
    return node;
  }
};

Groups::Node* Groups::add(std::span<const Bounds> box) {
  std::pmr::polymorphic_allocator<> allocator(memory_.get());
  auto* sides = allocator.allocate_object<Bounds>(d_);
  for (std::size_t v = 0; v < d_; ++v) sides[v] = box[v];
  return new (allocator.allocate_object<Node>()) Node{sides};
}

Groups::Node* Groups::add_above(Node* a, Node* b, int groups) {
  Node* node = add({a->box, d_});
  for (std::size_t v = 0; v < d_; ++v) node->box[v] = joined(a->box[v], b->box[v]);
  node->left = a;
  node->right = b;
  node->parent = a->parent;
  node->groups = groups;
  return node;
}

Groups::Node* Groups::leaf(std::span<const Bounds> box, bool inner) {
  ++(inner ? with_inner_ : without_inner_);
  Node* node = members_.emplace_back(add(box));
  node->weight = 1;
  node->inner = inner;
  return node;
}

Groups::Node* Groups::join(Node* a, Node* b) {
  if (a == nullptr || b == nullptr) return a == nullptr ? b : a;
  const std::int64_t before = with_inner_ + without_inner_;
  connect(a, b);
  return add_above(a, b, a->groups + b->groups - static_cast<int>(before - with_inner_ - without_inner_));
}

void Groups::connect(Node* a, Node* b) {
  int wider = 0;
  bool apart = false;
  for (std::size_t v = 0; v < d_; ++v) {
    apart |= std::max(a->box[v].lo, b->box[v].lo) > std::min(a->box[v].hi, b->box[v].hi);
    wider += width(a->box[v]) > width(b->box[v]) ? 1 : -1;
  }
  if (apart || (a->groups == 1 && b->groups == 1 && a->root() == b->root())) return;
  if (a->left == nullptr && b->left == nullptr) {
    Node &kept = *a->root(), &merged = *b->root();
    --(kept.inner && merged.inner ? with_inner_ : without_inner_);
    kept.inner = kept.inner || merged.inner;
    merged.parent = &kept;
    return;
  }
  if (a->left == nullptr || (b->left != nullptr && wider < 0)) std::swap(a, b);
  connect(a->left, b);
  connect(a->right, b);
}

/// Adds one member for each group of `other`.
void Groups::summarise(const Groups& other) {
  for (const Node* member : other.members_) member->root()->summary = nullptr;
  for (const Node* member : other.members_) {
    Node& root = *member->root();
    if (root.summary == nullptr) {
      root.summary = leaf({member->box, d_}, root.inner);
      root.summary->weight = 0;
    }
    root.summary->weight += member->weight;
    for (std::size_t v = 0; v < d_; ++v) root.summary->box[v] = joined(root.summary->box[v], member->box[v]);
  }
}

Groups::Node* Groups::copy_rim(const Groups& other, const Node* top, std::span<const Bounds> region) {
  summarise(other);
  return copy_rim(top, region);
}

Groups::Node* Groups::copy_rim(const Node* node, std::span<const Bounds> region) {
  const auto within = [](Bounds side, Bounds faces) { return faces.lo < side.lo && side.hi < faces.hi; };
  if (node == nullptr || std::ranges::equal(std::span(node->box, d_), region, within)) return nullptr;
  if (node->left == nullptr) {
    Node* copy = add({node->box, d_});
    copy->parent = node->root()->summary;
    return copy;
  }
  Node *a = copy_rim(node->left, region), *b = copy_rim(node->right, region);
  if (a == nullptr || b == nullptr) return a == nullptr ? b : a;
  const int groups = a->groups + b->groups;
  return add_above(a, b, groups == 2 && a->root() == b->root() ? 1 : std::min(groups, node->groups));
}

void Groups::adopt(const Groups& other) {
  members_.insert(members_.end(), other.members_.begin(), other.members_.end());
  with_inner_ += other.with_inner_;
  without_inner_ += other.without_inner_;
}

std::vector<Census::Part> Groups::largest(std::size_t most) const {
  Groups all(d_);
  all.summarise(*this);
  std::ranges::stable_sort(all.members_, std::greater{}, [](const Node* n) { return std::pair(n->inner, n->weight); });
  all.members_.resize(std::min(all.members_.size(), most));
  std::vector<Census::Part> parts;
  for (const Node* group : all.members_) parts.push_back({{group->box, group->box + d_}, group->inner});
  return parts;
}

}  // namespace pavior
