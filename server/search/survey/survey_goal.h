// What the goals share that take a closer look at a finished paving, for a share of its cost.
#pragma once

#include "server/search/branch_and_bound.h"
#include "server/search/goals/cell_tree.h"

namespace pavior {

struct SurveyCell : TreeCell {
  int root = 0;       ///< the box of the paving that it is a part of
  bool whole = true;  ///< it is to be integrated as it is, rather than split

  void transfer(Archive& /*archive*/) override {}
};

class SurveyGoal : public Goal {
 public:
  /// The parts need no contractor. `search_cost` is what the paving took.
  SurveyGoal(std::span<const std::uint8_t> paving, SearchParts& parts, std::string_view name, double search_cost);

  End propose(Round& round) final;
  void exploit(Cell& cell, Narrowing& narrowing) final;
  End accept() final;

  /// Adds what it and its bounders have done to the statistics of the search.
  void add_statistics(std::vector<PartStatistics>& to) const;

 protected:
  struct Root {
    Box box;
    bool inner;
    CellTree tree;
  };

  /// Makes the first cells, one for each root.
  void begin();

  virtual std::unique_ptr<SurveyCell> new_cell(const Box& box, const SurveyCell* parent) const = 0;
  /// Contracts `box`, and learns what it can of a cell with fresh evidence. Runs on any thread. Returns the relaxation.
  virtual std::unique_ptr<Relaxation> examine(SurveyCell& cell, Box& box) const = 0;
  /// Takes what `examine` has found, when the round is accepted.
  virtual void absorb(SurveyCell& cell) = 0;
  /// Above zero if the cell keeps the goal from being met.
  virtual double excess(const SurveyCell& cell) const = 0;

  /// The paving without what was ruled out since, and with these boxes as inner ones; nothing if it was too large to be
  /// taken box by box.
  std::optional<std::vector<std::uint8_t>> refined_paving(std::span<const std::pair<int, Box>> witnesses) const;

  SearchParts& parts_;
  std::vector<Root> roots_;  ///< the paving's boxes, or boxes around its parts
  Box hull_;
  std::vector<SurveyCell*> open_;

 private:
  struct Replacement {
    SurveyCell* parent;
    std::vector<std::unique_ptr<SurveyCell>> parts;
  };

  std::span<const std::uint8_t> paving_;
  bool by_boxes_ = true;
  Account& account_;
  double budget_;
  std::vector<Replacement> pending_;
};

}  // namespace pavior
