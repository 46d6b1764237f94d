// A goal picks the cells of each round, says when to stop, and owns what it keeps about a cell.
#pragma once

#include "server/search/points/point_finder.h"

namespace pavior {

enum class Status : std::uint8_t { kConverged, kEmpty, kStalled, kBoxLimit, kInterrupted };

struct Conclusion {
  Status status = Status::kConverged;
  std::string reason = {};
};

/// Set if the search ends.
using End = std::optional<Conclusion>;

struct Round {
  std::vector<Cell*> cells;
  bool suspect_model = false;  ///< splitting no longer shrinks the volume on which integration fails
  /// If the goal needs only the outer ranges: parts of the cells within this box can wait. Its sides may be reversed.
  Box settled = {};
};

/// What the contractors and the point finders made of an open cell.
struct Narrowing {
  Box box;  ///< holds its fitting vectors
  std::vector<Box> witnesses = {};
  bool irreducible = false;  ///< see `Relaxation`
};

/// A round takes effect whole, in `accept`, or not at all.
class Goal {
 public:
  virtual ~Goal() = default;

  /// Names the cells to bound. There may be none, if it could go on from the evidence that it had.
  virtual End propose(Round& round) = 0;

  // For each cell that the bounders leave open, on any thread, in this order.
  /// Takes out of its evidence what only the goal needs.
  virtual void prepare(Cell& /*cell*/) {}
  virtual Wish wish(const Box& /*contracted*/) const { return {}; }
  virtual void exploit(Cell& cell, Narrowing& narrowing) = 0;

  virtual End accept() = 0;

  // For point finders, between rounds.
  /// Takes a box that is proved inner.
  virtual void offer(const Box& /*witness*/) {}
  virtual bool has_fit() const { return false; }
  /// The hull of the boxes that are proved inner; empty if there is none.
  virtual Box fitted() const { return {}; }
  /// Some open cells in which a fit would be news.
  virtual std::vector<Box> undecided() const { return {}; }
  /// The vectors that the bounders have proposed since the last call.
  virtual std::vector<std::vector<double>> take_proposals() { return {}; }
  virtual bool gets_proposals() const { return false; }
};

}  // namespace pavior
