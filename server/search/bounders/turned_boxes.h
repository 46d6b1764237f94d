// For cells whose fitting vectors lie in a thin, slanted part of them.
#pragma once

#include "server/search/turned/piece_refiner.h"

namespace pavior {

/// Covers a cell's fitting vectors by pieces, and refines each of those once in a round. It proves no box inner, and
/// works only for a goal that names a settled box.
class TurnedBoxes final : public Bounder {
 public:
  /// A search that has cost less, some tens of milliseconds, has nothing to gain.
  static constexpr double kUsualPatience = 3e8;

  static bool suits(const System& system);
  /// The system must outlive it.
  explicit TurnedBoxes(const System& system, double patience = kUsualPatience);

  std::string_view name() const override { return "turned boxes"; }
  void bound(Inquiry& inquiry) override;
  bool proposes() const override { return true; }
  void transfer(Archive& archive) override;

 private:
  /// Whole cells that have no pieces yet.
  void add_trials(const Inquiry& inquiry, std::vector<PieceTask>& tasks) const;
  void judge_trial(Inquiry& inquiry, PieceTask& trial);
  bool is_promising(const Refinement& trial, const Cell& cell) const;

  PieceRefiner refiner_;
  double patience_;
  bool is_linear_;
  double spent_in_vain_ = 0;
  double failures_ = 0.5;  ///< the share of the recent trials that were in vain
};

}  // namespace pavior
