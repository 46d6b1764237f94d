// Version 1 of the encoding of a paving as a bisection tree. proto/pavior/v1/pavior.proto describes it.
#pragma once

#include <cstdint>

namespace pavior::tree {

constexpr int kVersion = 1;

constexpr std::uint8_t kOutside = 0;
constexpr std::uint8_t kInner = 1;
constexpr std::uint8_t kBoundary = 2;
constexpr std::uint8_t kBlock = 3;
constexpr std::uint8_t kFineBlock = 4;
constexpr std::uint8_t kCut = 5;
constexpr std::uint8_t kHalve = 16;  ///< plus the axis

constexpr int kBlockLevels = 6;
constexpr std::uint8_t kNoAxis = 255;
constexpr int kBlockBytes = 1 + kBlockLevels + 16;
constexpr int kCutBytes = 10;

/// Whether two subtrees follow a token of this kind.
constexpr bool splits(std::uint8_t kind) { return kind == kCut || kind >= kHalve; }
constexpr int token_bytes(std::uint8_t kind) {
  return kind == kBlock || kind == kFineBlock ? kBlockBytes : kind == kCut ? kCutBytes : 1;
}

}  // namespace pavior::tree
