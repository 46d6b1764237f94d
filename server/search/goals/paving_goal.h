// What the goals that pave the set share: the tree of cells, its replacement round by round, and the limits.
#pragma once

#include "server/model/request/problem.h"
#include "server/search/branch_and_bound.h"
#include "server/search/goals/cell_tree.h"

namespace pavior {

class PavingGoal : public Goal {
 public:
  /// Volumes are shares of the prior's.
  struct Totals {
    double inner = 0, boundary = 0;
    std::int64_t boxes = 0;

    double gap() const { return boundary > 0 ? boundary / (inner + boundary) : 0; }
  };

  PavingGoal(const Goals& goals, SearchParts& parts);

  virtual Totals totals() const = 0;
  /// The volume that is there because integration failed, and the main cause.
  std::pair<double, Ending> failed_volume() const;
  std::vector<std::uint8_t> encode() const { return tree_.encode(witnesses()); }

  /// Differs between goals that cannot go on from each other's state.
  virtual std::string signature() const = 0;
  /// All that it carries from one round to the next.
  virtual void transfer(Archive& archive);

 protected:
  /// A replacement of cells, built beside the tree.
  struct Replacement {
    std::vector<std::unique_ptr<TreeCell>> cells;
    std::vector<std::pair<int, int>> grafts;  ///< a new subtree, and the leaf that it replaces
    std::vector<TreeCell*> replaced;
  };

  virtual std::unique_ptr<TreeCell> new_cell() const = 0;
  virtual double boundary_volume(const TreeCell& cell) const = 0;
  virtual std::vector<Box> witnesses() const { return {}; }

  /// Adds a cell to the pending replacement.
  TreeCell& add_child(const TreeCell& parent, Box box, int node);
  /// Makes a round of the pending replacement.
  End hand_over(Round& round);
  /// Puts its cells in the tree, where they stay in `open_` until they are decided.
  void commit();

  /// A cell in which the model breaks down is left alone once it is a small part of all such.
  bool is_abandoned(const Cell& cell) const;
  bool meets_gap(const Totals& totals) const;
  double share_of_prior(const Box& box) const;
  Conclusion stalled_by_failure() const;
  /// Where neither smaller boxes nor new integrations would help.
  Conclusion stalled_by_uncertainty() const;

  static constexpr const char* kResolutionReason = "the undecided boxes are as small as doubles allow";

  const Goals& goals_;
  SearchParts& parts_;
  const Box& prior_;
  const int dimension_;
  CellTree tree_;
  std::vector<TreeCell*> open_;
  Replacement pending_;

 private:
  double broken_volume_ = 0, failed_before_ = 0;
};

/// Why an integration ended, for a person.
std::string_view describe(Ending ending);

}  // namespace pavior
