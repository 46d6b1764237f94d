// Whether anything fits, for the questions that are answered by many small searches.
#pragma once

#include <chrono>

#include "server/search/search.h"

namespace pavior {

struct Feasibility {
  enum class Kind : std::uint8_t { kEmpty, kFits, kUndecided };

  Kind kind = Kind::kUndecided;
  Box witness = {};  ///< all of it fits
};

struct Effort {
  std::int64_t integrations;  ///< for one search
  std::chrono::steady_clock::time_point deadline = std::chrono::steady_clock::time_point::max();

  bool is_over(const Engine& engine) const {
    return engine.interrupted() || std::chrono::steady_clock::now() > deadline;
  }
};

Feasibility decide_feasibility(const System& system, Engine& engine, const Effort& effort);

/// With the fitter's help.
Feasibility decide_feasibility(const Problem& problem, Engine& engine, const Effort& effort);

/// The largest inner box of a tree; failing that, with `or_boundary`, its largest boundary box.
std::optional<Box> box_of(std::span<const std::uint8_t> tree, const System& system, bool or_boundary);

}  // namespace pavior
