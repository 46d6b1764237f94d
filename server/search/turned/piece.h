// A part of a cell that is integrated as a turned box.
#pragma once

#include "kernels/decide/turned_box.h"
#include "server/paving/box.h"

namespace pavior {

struct Piece {
  /// What steers its refinement.
  struct History {
    double tolerance = 0;   ///< relative, for truncation in time
    double sharp = 0;       ///< the share of the measurements whose remainders were small enough to tell something
    int reached = 0;        ///< the most observations that its integration, or an ancestor's, got through
    int barren = 0;         ///< halvings since it last shrank or reached further
    int explicit_for = 0;   ///< so many more refinements, since implicit steps were no better
    bool implicit = false;  ///< it takes implicit steps
    bool on_trial = false;  ///< only because many explicit ones left large remainders
  };

  TurnedBox region;
  History history;
  bool clipped = false;  ///< its box was cut, and its parallelotope is still that from before
};

struct Cut {
  int axis = -1;
  double at = 0;
};

/// What lies in `box` of each.
std::vector<Piece> pieces_within(std::span<const Piece> pieces, const Box& box);

/// Of a piece that the cut goes through, which keeps the upper part.
Piece take_lower_part(Piece& piece, Cut cut);

/// The lower side's and the upper side's. A piece that only touches the cut goes to its own side alone.
std::pair<std::vector<Piece>, std::vector<Piece>> pieces_apart(std::vector<Piece> pieces, Cut cut);

/// One that goes through few of them, and leaves about as many on each side. Its axis is -1 if none parts them.
Cut best_cut(std::span<const Piece> pieces);

}  // namespace pavior
