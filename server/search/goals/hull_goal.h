// The goal of each parameter's range: it refines only the cells that hold the ends of the outer hull.
#pragma once

#include <array>
#include <utility>

#include "server/search/goals/paving_goal.h"

namespace pavior {

class HullGoal final : public PavingGoal {
 public:
  HullGoal(const Goals& goals, SearchParts& parts);

  End propose(Round& round) override;
  Wish wish(const Box& contracted) const override;
  void exploit(Cell& cell, Narrowing& narrowing) override;
  End accept() override;
  std::vector<std::vector<double>> take_proposals() override { return std::exchange(proposals_, {}); }
  bool gets_proposals() const override { return parts_.schedule.proposes(); }

  Totals totals() const override;
  std::string signature() const override { return "hull"; }
  void transfer(Archive& archive) override;

 private:
  struct Part {
    Box box;
    int node;
  };

  std::unique_ptr<TreeCell> new_cell() const override;
  double boundary_volume(const TreeCell& cell) const override { return share_of_prior(cell.box); }

  void measure_outer_hull();
  double span(int end) const;
  double shortfall(int end) const;
  bool meets_epsilon() const;
  bool is_stuck(const TreeCell& cell) const;
  std::vector<TreeCell*> choose_cells(Box& settled);
  std::vector<TreeCell*> most_urgent(std::vector<TreeCell*> chosen) const;
  std::size_t parts_of_sieved(std::span<TreeCell* const> chosen) const;
  /// Cuts a part of a cell, at a leaf.
  std::array<Part, 2> cut_in_two(const Part& whole, Cut cut);
  /// Each adds the cells that replace a part of `cell`.
  void cut_up(const TreeCell& cell, const Part& part, std::span<const int> axes, std::size_t parts);
  void split(const TreeCell& cell, const Part& whole);
  End start(Round& round);

  double tolerance_;
  std::vector<double> outer_ends_;  ///< the furthest that a vector may fit
  bool started_ = false;
  std::int64_t examined_ = 0;
  Totals settled_;
  std::vector<std::vector<double>> proposals_;
  const Cell* obstacle_ = nullptr;
};

}  // namespace pavior
