// A box that is integrated as a whole, and what is known of it.
#pragma once

#include <optional>

#include "kernels/batch.h"
#include "kernels/decide/verdicts.h"
#include "server/paving/box.h"
#include "server/search/turned/piece.h"

namespace pavior {

/// What the integrations of a box have shown.
struct Evidence {
  enum class Kind : std::uint8_t { kOpen, kInner, kOutside };

  Kind kind = Kind::kOpen;
  int spare = 0;    ///< measurements that may still be broken
  int unknown = 0;  ///< observations that no integration reached
  const OwnedShiftTables* tables = nullptr;
  std::vector<OpenObservation> open;
  std::vector<double> models;
  std::vector<double> influence;      ///< of each side on the remainders, as shares
  double truncation = 0;              ///< the share of the remainders that shorter steps would remove
  bool deferred = false;              ///< only the sieve has run, or turned boxes have
  Box feasible = {};                  ///< from the sieve or turned boxes, if they ran: holds the fitting vectors
  std::vector<double> proposal = {};  ///< a vector that seems to fit where none is known to, or empty
  Ending ending = Ending::kComplete;
  Ending centre = Ending::kComplete;  ///< if integration failed, how that of the box's centre alone ended

  static Evidence of_outside() {
    Evidence evidence;
    evidence.kind = Kind::kOutside;
    return evidence;
  }

  /// Whether no part of the box can be proved inner without a new integration.
  bool failed() const { return kind == Kind::kOpen && unknown > spare; }
  bool centre_failed() const { return centre != Ending::kComplete && centre != Ending::kMisfit; }
};

/// A goal derives from it to keep what else it needs.
struct Cell {
  static constexpr double kFirstTolerance = 1e-4;

  Box box;
  double tolerance = kFirstTolerance;  ///< relative, for truncation in time
  Evidence evidence;
  int family = 0;  ///< shared by the cells that replaced one cell
  /// Why integration fails here, or in a sibling, even for a single point.
  Ending breakdown = Ending::kComplete;

  /// What the sieve is to spend on it and its descendants before the other methods try again.
  double respite = 0;
  int sieve_pause = 0;  ///< generations for which the sieve leaves it alone
  /// What halving each side gained when the sieve last tried it, here or in an ancestor; empty if it has not.
  std::vector<double> gains = {};

  bool is_covered = false;   ///< each of its fitting vectors lies in one of its pieces, or in a neighbour's
  bool stays_whole = false;  ///< it is to be bounded again without a cut, and then only by its pieces
  std::vector<Piece> pieces = {};

  bool is_open() const { return evidence.kind == Evidence::Kind::kOpen; }

  /// The tolerance for the cells that replace this one. It falls as their remainders will.
  double next_tolerance() const {
    if (evidence.tables == nullptr || (evidence.failed() && !evidence.feasible.empty())) return tolerance;
    return tolerance * (evidence.truncation > 0.3 ? 1.0 / 16 : evidence.tables->view().degree == 0 ? 0.8 : 0.5);
  }

  /// Takes over what the cell that it replaces has learnt. Its own box must be set. Unless it is given its `share`
  /// of the pieces, it takes all that meet its box.
  void inherit(const Cell& parent, std::optional<std::vector<Piece>> share = {}) {
    constexpr double kInheritedRespite = 0.7;  // more than half, as siblings are often ruled out
    tolerance = parent.next_tolerance();
    respite = parent.respite * kInheritedRespite;
    sieve_pause = std::max(parent.sieve_pause - 1, 0);
    is_covered = parent.is_covered;
    stays_whole = parent.stays_whole;
    pieces = share ? std::move(*share) : pieces_within(parent.pieces, box);
    gains = parent.gains;
    for (std::size_t v = 0; v < gains.size(); ++v) gains[v] *= width(box[v]) / width(parent.box[v]);
  }

  ModelledBox modelled(const System& system) const {
    return {box, evidence.tables, system.observations, evidence.open, evidence.models};
  }
};

/// One of the 2d ends of a box.
struct BoxEnd {
  int axis;
  double direction;

  static BoxEnd number(int index) { return {index / 2, index % 2 == 0 ? -1.0 : 1.0}; }
  /// How far out a box reaches at this end.
  double of(const Box& box) const { return direction > 0 ? box[axis].hi : -box[axis].lo; }
};

constexpr double kPowersOfDecade = 2.3;  ///< of e, roughly

/// Of a side, in powers of e, roughly.
inline double breadth_of(const Box& box, std::size_t v, const System& system) {
  return system.logarithmic[v] ? kPowersOfDecade * width(box[v]) : width(box[v]) / magnitude(box[v]);
}

inline Box searched_prior(const System& system) {
  return {system.inputs.begin(), system.inputs.begin() + system.searched};
}

}  // namespace pavior
