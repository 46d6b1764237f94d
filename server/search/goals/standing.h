// What a search that still runs can say.
#pragma once

#include "server/paving/box.h"

namespace pavior {

struct Standing {
  Box fitted;             ///< the hull of the vectors that are proved to fit; empty if there is none
  bool closed = false;    ///< no undecided box crosses the shell around them
  double open_share = 1;  ///< of the prior's volume: what is undecided, and not within that shell
};

/// The boxes together hold every vector that fits. An inner one may overlap the others.
struct Snapshot {
  std::vector<Box> inner, outer;
};

/// A box somewhat wider than the hull of the fits, within the prior.
inline Box shell_around(Box fitted, const Box& prior) {
  constexpr double kMargin = 0.25;  // of a range's width, at each end
  for (std::size_t v = 0; v < fitted.size(); ++v) {
    const double margin = kMargin * width(fitted[v]);
    fitted[v] = {std::max(fitted[v].lo - margin, prior[v].lo), std::min(fitted[v].hi + margin, prior[v].hi)};
  }
  return fitted;
}

}  // namespace pavior
