// What the goals that pave the set share: the tree of cells, its replacement round by round, and the limits.
#pragma once

#include "server/model/request/problem.h"
#include "server/search/branch_and_bound.h"
#include "server/search/goals/cell_tree.h"
#include "server/search/goals/standing.h"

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

  void offer(const Box& witness) override;
  bool has_fit() const override { return dimension_ > 0 && inner_ends_[0].reach > -kInfinity; }
  Box fitted() const override;
  std::vector<Box> undecided() const override;

  virtual Totals totals() const = 0;
  Standing standing() const;
  Snapshot snapshot() const;
  /// The volume that is there because integration failed, and the main cause.
  std::pair<double, Ending> failed_volume() const;
  std::vector<std::uint8_t> encode() const;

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

  /// The furthest that a vector is proved to fit, at one end.
  struct InnerEnd {
    double reach = -kInfinity;
    Box witness;  ///< unless the tree has that vector in an inner box
  };

  virtual std::unique_ptr<TreeCell> new_cell() const = 0;
  virtual double boundary_volume(const TreeCell& cell) const = 0;
  /// Holds what is left of an open cell.
  virtual Box outer_hull(const TreeCell& cell) const { return cell.box; }
  /// Notes a box that the tree has as inner.
  void note_inner(const Box& box);
  /// Cutting a witness out of a box leaves up to 2d pieces around it.
  std::int64_t boxes_for_witnesses() const { return std::ssize(inner_ends_) * std::ssize(inner_ends_); }

  /// Adds a cell to the pending replacement. `share` is as in `Cell::inherit`.
  TreeCell& add_child(const TreeCell& parent, Box box, int node, std::optional<std::vector<Piece>> share = {});
  /// Makes a round of the pending replacement.
  End hand_over(Round& round);
  /// Puts its cells in the tree, where they stay in `open_` until they are decided.
  void commit();

  /// A cell in which the model breaks down is left alone once it is a small part of all such.
  bool is_abandoned(const Cell& cell) const;
  bool meets_gap(const Totals& totals) const;
  double share_of_prior(const Box& box) const { return share_of(box, prior_); }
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
  std::vector<InnerEnd> inner_ends_;

 private:
  std::vector<Box> witnesses() const;

  double broken_volume_ = 0, failed_before_ = 0;
};

/// Why an integration ended, for a person.
std::string_view describe(Ending ending);

}  // namespace pavior
