// The goal of each parameter's profile. It also rules out the ridges between modes, so that they become parts.
#pragma once

#include "server/search/search.h"
#include "server/search/squares/sum_of_squares.h"
#include "server/search/survey/survey_goal.h"

namespace pavior {

class ProfileGoal final : public SurveyGoal {
 public:
  /// `criterion` is that of the parts. The paving must hold a box, and outlive it.
  ProfileGoal(std::span<const std::uint8_t> paving, SearchParts& parts, SumOfSquares& criterion, double search_cost);

  /// The best vector of each slice that is no worse than its neighbours', and fits.
  std::vector<RatedBox> minima() const;
  /// Adds the profiles, the minima and the lower bound, and refines the paving unless it would pass the limit.
  void report(std::int64_t max_boxes, Outcome& outcome) const;

 private:
  struct Known {
    std::optional<RatedBox> best;
    int root = 0;

    double objective() const { return best ? best->objective : kInfinity; }
  };

  std::unique_ptr<SurveyCell> new_cell(const Box& box, const SurveyCell* parent) const override;
  std::unique_ptr<Relaxation> examine(SurveyCell& cell, Box& box) const override;
  void absorb(SurveyCell& cell) override;
  double excess(const SurveyCell& cell) const override;

  /// The slices are numbered through all axes.
  Bounds slice(int number) const;
  /// Those that overlap a box.
  std::vector<int> slices_of(const Box& box) const;
  std::vector<const Known*> local_minima() const;

  const SumOfSquares& criterion_;
  const FitLevel& level_;
  std::vector<Known> known_;  ///< for each slice
};

}  // namespace pavior
