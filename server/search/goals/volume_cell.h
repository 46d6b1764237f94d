// A cell that comes from halving the prior, with the paving of its box.
#pragma once

#include <array>
#include <cmath>

#include "kernels/cpu/cpu.h"
#include "server/paving/census.h"
#include "server/search/archive.h"
#include "server/search/goals/cell_tree.h"

namespace pavior {

struct VolumeCell final : TreeCell {
  std::array<std::uint8_t, kMostSearched> halvings{};
  int depth = 0;
  int levels = 0;  ///< how deep it is paved
  Paved paved;

  struct Hulls {
    Box inner, outer;
  };
  mutable std::optional<Hulls> known_hulls;  ///< reset with each later paving

  /// Reads the paving at most once. Two threads must not ask the same cell.
  const Hulls& hulls() const {
    if (!known_hulls) {
      Census census = measure_paving(paved.tree, box);
      known_hulls = {std::move(census.inner.hull), std::move(census.hull)};
    }
    return *known_hulls;
  }

  /// As a share of the prior's.
  double volume() const { return std::ldexp(1.0, -depth); }

  std::span<const std::uint8_t> paving() const override { return paved.tree; }
  void transfer(Archive& archive) override { archive(halvings, depth, levels, paved.tree, paved.tally); }

  static VolumeCell& of(Cell& cell) { return static_cast<VolumeCell&>(cell); }
  static const VolumeCell& of(const Cell& cell) { return static_cast<const VolumeCell&>(cell); }
};

}  // namespace pavior
