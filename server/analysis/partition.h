// One method's bounds on all solutions over a box, which it improves by cutting the box into pieces.
#pragma once

#include "server/engine/engine.h"
#include "server/search/branch/brancher.h"

namespace pavior {

/// How far `outer` sticks out of `attained` in its worst entry after the first row, as a share of that entry's width.
double overhang(std::span<const Bounds> outer, std::span<const Bounds> attained, std::size_t columns);

class Partition {
 public:
  /// Ends that are this share of their range's width from a solution need no more work.
  static constexpr double kSharpness = 2e-5;

  Partition(const System& system, const Settings& settings, double tolerance, int most_pieces);

  /// Integrates the whole box the first time. Later it cuts the pieces that end early or, if none does, those that
  /// stick out most. `attained` gathers estimates of how far the solutions reach, which only steer.
  void improve(Engine& engine, std::vector<Bounds>& attained);
  bool is_exhausted() const { return exhausted_; }

  /// Row by row, as far as every piece got.
  const std::vector<Bounds>& ranges() const { return ranges_; }
  double reached() const { return reached_; }
  Ending ending() const { return ending_; }
  int pieces() const { return static_cast<int>(pieces_.size()); }

  /// Operations so far, and an estimate for the next `improve`, given that a first integration takes `steps`.
  double cost() const { return cost_; }
  double next_cost(double steps) const;
  /// The steps that its first integration would have taken to reach the horizon.
  double full_steps() const { return full_steps_; }

 private:
  /// A piece of the box, with its bounds.
  struct Tile : Cell {
    std::vector<Bounds> ranges;
    double reached = -kInfinity;
  };

  bool is_complete(const Tile& piece) const { return piece.ranges.size() == system_.observations.size(); }
  std::vector<Tile> split(std::span<const Bounds> attained);
  std::vector<Tile> cut(const Tile& piece, int levels) const;
  void integrate(Engine& engine, std::span<Tile> pieces, std::vector<Bounds>& attained);
  void read(const Integrations& results, std::size_t index, Tile& piece, std::vector<Bounds>& attained) const;
  void summarise();

  const System& system_;
  PackedPlan plan_;
  OwnedShiftTables tables_;
  double tolerance_;
  std::size_t most_pieces_;
  Brancher brancher_;
  std::vector<Tile> pieces_;
  std::vector<Bounds> ranges_;
  double reached_ = -kInfinity, cost_ = 0, cost_of_piece_ = 0, full_steps_ = 0;
  Ending ending_ = Ending::kInterrupted;
  bool exhausted_ = false;
};

}  // namespace pavior
