// Counts and measures an encoded paving.
#pragma once

#include <span>

#include "server/engine/thread_pool.h"
#include "server/paving/box.h"

namespace pavior {

struct Census {
  struct Kind {
    std::int64_t boxes = 0;
    double volume = 0;  ///< as a share of the prior's
    Box hull;           ///< meaningless without boxes
  };

  struct Part {
    Box hull;
    bool has_inner;
  };

  Kind inner, boundary;
  Box hull;
  /// Groups of boxes that are apart from each other, with and without an inner box. Boxes of one block count as
  /// touching, so two parts that lie within a few boxes of each other may count as one.
  std::int64_t parts = 0, undecided_parts = 0;
  std::vector<Part> largest_parts;  ///< at most 100, those with an inner box first
};

Census take_census(std::span<const std::uint8_t> tree, const Box& prior, ThreadPool& pool);
/// The same without the parts, which take most of the time.
Census measure_paving(std::span<const std::uint8_t> tree, const Box& prior);

}  // namespace pavior
