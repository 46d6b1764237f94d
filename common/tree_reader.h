// Reads an encoded paving.
#pragma once

#include <array>
#include <cstring>
#include <optional>
#include <span>
#include <stdexcept>
#include <vector>

#include "common/tree_format.h"

namespace pavior::tree {

struct Side {
  double lo, hi;

  double width() const { return hi - lo; }
  /// Where `kHalve` cuts. Needs round-to-nearest.
  double middle() const { return 0.5 * lo + 0.5 * hi; }
  friend bool operator==(const Side&, const Side&) = default;
};

using Box = std::vector<Side>;

struct Token {
  std::uint8_t kind;  ///< `kHalve` stands for all its axes
  int axis = 0;
  double at = 0;  ///< of a cut
  std::array<std::uint8_t, kBlockLevels> axes{};
  std::uint64_t inner = 0, boundary = 0;

  bool splits() const { return kind == kCut || kind == kHalve; }
  bool is_block() const { return kind == kBlock || kind == kFineBlock; }

  /// What the part of a block that begins at bit `first` is, unless it is halved further.
  std::optional<std::uint8_t> leaf(int level, int first) const {
    const std::uint64_t all = ~0ULL >> (64 - (64 >> level)) << first;
    if (((inner | boundary) & all) == 0) return kOutside;
    if ((inner & all) == all) return kInner;
    const bool last = level == kBlockLevels || axes[level] == kNoAxis;
    return last || (kind == kBlock && (boundary & all) == all) ? std::optional(kBoundary) : std::nullopt;
  }
};

class Reader {
 public:
  Reader(std::span<const std::uint8_t> bytes, Box root) : bytes_(bytes), box_(std::move(root)) {}

  /// The box of the node being read.
  const Box& box() const { return box_; }
  bool at_end() const { return bytes_.empty(); }
  std::span<const std::uint8_t> rest() const { return bytes_; }
  void skip(std::size_t count) {
    require(bytes_.size() >= count);
    bytes_ = bytes_.subspan(count);
  }

  Token next() {
    Token token{take<std::uint8_t>()};
    if (splits(token.kind)) {
      token.axis = axis(token.kind == kCut ? take<std::uint8_t>() : token.kind - kHalve);
      const Side& side = box_[token.axis];
      token.at = token.kind == kCut ? take<double>() : side.middle();
      token.kind = token.kind == kCut ? kCut : kHalve;
    } else if (token.is_block()) {
      token.axes = take<decltype(token.axes)>();
      token.inner = take<std::uint64_t>();
      token.boundary = take<std::uint64_t>();
    } else {
      require(token.kind <= kBoundary);
    }
    return token;
  }

  /// Calls `visit` with `box()` set to each side of a cut in turn.
  template <class Visit>
  void both_sides(int axis, double at, Visit&& visit) {
    const Side whole = box_[axis];
    require(++depth_ < kDeepest && whole.lo <= at && at <= whole.hi);
    box_[axis].hi = at;
    visit(false);
    box_[axis] = {at, whole.hi};
    visit(true);
    box_[axis] = whole;
    --depth_;
  }

  /// Reads a subtree, calling `visit(box, is_inner)` for each of its boxes.
  template <class Visit>
  void boxes(Visit&& visit) {
    const Token token = next();
    if (token.splits()) return both_sides(token.axis, token.at, [&](bool) { boxes(visit); });
    if (token.is_block()) return block_boxes(token, 0, 0, visit);
    if (token.kind != kOutside) visit(box_, token.kind == kInner);
  }

  template <class Visit>
  void block_boxes(const Token& block, int level, int first, Visit&& visit) {
    const int count = 64 >> level;
    if (const std::optional<std::uint8_t> leaf = block.leaf(level, first))
      return *leaf == kOutside ? void() : void(visit(box_, *leaf == kInner));
    const int cut = axis(block.axes[level]);
    both_sides(cut, box_[cut].middle(),
               [&](bool upper) { block_boxes(block, level + 1, upper ? first + count / 2 : first, visit); });
  }

 private:
  static constexpr int kDeepest = 8192;

  static void require(bool condition) {
    if (!condition) throw std::runtime_error("the encoded paving is damaged");
  }

  int axis(int value) const {
    require(value < std::ssize(box_));
    return value;
  }

  template <class T>
  T take() {
    const std::uint8_t* from = bytes_.data();
    skip(sizeof(T));
    T value;
    std::memcpy(&value, from, sizeof(T));
    return value;
  }

  std::span<const std::uint8_t> bytes_;
  Box box_;
  int depth_ = 0;
};

}  // namespace pavior::tree
