// A small paving of the product of several sets.
#pragma once

#include <span>

#include "server/engine/thread_pool.h"
#include "server/search/goals/standing.h"

namespace pavior {

/// The hulls of a paving's parts, and a thin inner box at each end of its inner hull.
Snapshot outline_of(std::span<const std::uint8_t> tree, const Box& prior, ThreadPool& pool);

struct Factor {
  std::vector<int> axes;  ///< its places in the product
  Snapshot outline;
};

/// Its outer and its inner hull are those of the factors.
Snapshot product_of(std::span<const Factor> factors, int dimension);

/// As a tree. Outer boxes that no cut separates become their hull.
std::vector<std::uint8_t> encode_boxes(const Snapshot& boxes, const Box& prior);

}  // namespace pavior
