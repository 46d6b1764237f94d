// A box that is integrated as a whole, and what is known of it.
#pragma once

#include <algorithm>
#include <array>

#include "kernels/cpu/cpu.h"
#include "kernels/decide/verdicts.h"
#include "server/paving/box.h"

namespace pavior {

class Archive;

/// What the integrations of a box have shown.
struct Evidence {
  enum class Kind : std::uint8_t { kOpen, kInner, kOutside };

  Kind kind = Kind::kOpen;
  int spare = 0;    ///< measurements that may still be broken
  int unknown = 0;  ///< observations that no integration reached
  const OwnedShiftTables* tables = nullptr;
  std::vector<OpenObservation> open;
  std::vector<double> models;
  std::vector<double> influence;  ///< of each side on the remainders, as shares
  double haste = 0;
  Ending ending = Ending::kComplete;
  Ending centre = Ending::kComplete;  ///< if integration failed, how that of the box's centre alone ended

  /// Whether no part of the box can be proved inner without a new integration.
  bool failed() const { return kind == Kind::kOpen && unknown > spare; }
  bool centre_failed() const { return centre != Ending::kComplete && centre != Ending::kMisfit; }
};

struct Cell {
  Box box;
  double tolerance = 0;  ///< relative, for truncation in time
  Evidence evidence;

  int node = 0;    ///< its leaf in the tree
  int family = 0;  ///< shared by the cells that replaced one cell
  /// Integration fails here, or in a sibling, even for a single point.
  Ending doom = Ending::kComplete;

  std::vector<int> cuts;  ///< the axes along which to split it for new integrations

  // In the search for a hull.
  bool shrank = false;  ///< by so much that it is worth integrating again as it is
  std::vector<Box> witnesses;

  // In the search by volume, where a box comes from halving the prior.
  std::array<std::uint8_t, kMostSearched> halvings{};
  int depth = 0;
  int levels = 0;  ///< how deep it is paved
  Paved paved;

  /// The tolerance for the cells that replace this one.
  double next_tolerance() const {
    if (evidence.tables == nullptr) return tolerance;
    return tolerance * (evidence.haste > 0.3 ? 1.0 / 16 : evidence.tables->view().degree == 0 ? 0.8 : 0.5);
  }

  ModelledBox modelled(const System& system) const {
    return {box, evidence.tables, system.observations, evidence.open, evidence.models};
  }
};

/// How often a side may still be halved: its pieces stay a few hundred doubles wide.
int halvings_left(Bounds side, Bounds prior);

/// The next `count` axes along which to halve a cell, so that its remainders shrink fastest. `allowed` limits each.
std::vector<int> choose_cuts(const Cell& cell, std::span<const Bounds> prior, std::span<const int> allowed, int count);

/// Marks the cells in whose family a single point could not be integrated.
void mark_doomed(std::span<Cell* const> cells);

}  // namespace pavior
