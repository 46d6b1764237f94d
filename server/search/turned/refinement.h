// Makes smaller pieces of one that has been integrated.
#pragma once

#include "server/search/bound/findings.h"
#include "server/search/turned/piece.h"

namespace pavior {

struct Refinement {
  std::vector<Piece> parts;      ///< they hold the piece's fitting vectors
  double share = 0;              ///< of the parallelotope's volume, that is left
  std::vector<double> proposal;  ///< a vector beyond the settled box that seems to fit, or empty
};

/// Shrinks and turns it as its contraction says, and halves it unless that gained much. `system` is the one that was
/// integrated.
Refinement refined(const Piece& piece, const Integrated& run, const System& system);

/// What a contraction leaves of a turned box, if anything.
std::optional<TurnedBox> contracted_region(const TurnedBox& region, std::span<const double> contraction);

}  // namespace pavior
