// The goal of a lower bound on the objective: it rules out the whole prior at a threshold just below the best vector.
#pragma once

#include "server/search/goals/paving_goal.h"
#include "server/search/squares/sum_of_squares.h"

namespace pavior {

class MinimumGoal final : public PavingGoal {
 public:
  /// `criterion` is that of the parts, which need no contractor. Its threshold may be lowered between rounds.
  MinimumGoal(const Goals& goals, SearchParts& parts, SumOfSquares& criterion);

  End propose(Round& round) override;
  void exploit(Cell& cell, Narrowing& narrowing) override;
  End accept() override;
  std::vector<Box> undecided() const override;

  /// No vector of the prior that meets the conditions is below this.
  double least() const;
  /// The best vector below the threshold that the last round met.
  const std::optional<RatedBox>& find() const { return find_; }

  Totals totals() const override;
  std::string signature() const override { return "minimum"; }

 private:
  std::unique_ptr<TreeCell> new_cell() const override;
  double boundary_volume(const TreeCell& cell) const override { return share_of_prior(cell.box); }
  std::vector<TreeCell*> most_promising(std::size_t most) const;

  const SumOfSquares& criterion_;
  Account& account_;
  bool started_ = false;
  std::optional<RatedBox> find_;
};

}  // namespace pavior
