// What the two ways of searching share: the cells, the rounds and the limits.
#pragma once

#include "server/search/cell_tree.h"
#include "server/search/portfolio.h"
#include "server/search/search.h"

namespace pavior {

class Strategy {
 public:
  Strategy(const Problem& problem, std::optional<Method> method, Engine& engine);
  virtual ~Strategy() = default;

  /// Runs rounds until one ends the search. A round takes effect whole or not at all.
  Outcome run(const OnProgress& on_progress, const Resumption& resumption);

 protected:
  using Fresh = std::vector<std::unique_ptr<Cell>>;
  using End = std::optional<Outcome>;

  /// Volumes are shares of the prior's.
  struct Totals {
    double inner = 0, boundary = 0;
    std::int64_t boxes = 0;

    double gap() const { return boundary > 0 ? boundary / (inner + boundary) : 0; }
  };

  /// A replacement of cells, built beside the tree.
  struct Replacement {
    Fresh cells;
    std::vector<std::pair<int, int>> grafts;  ///< a new subtree, and the leaf that it replaces
    std::vector<Cell*> replaced;
  };

  virtual End round() = 0;
  virtual void transfer(Archive& archive);
  /// Begins each checkpoint, and differs where one would not fit.
  virtual std::string signature() const = 0;
  /// Decides what it can of a cell from fresh evidence. Runs on any thread.
  virtual void exploit(Cell& cell) = 0;
  virtual double boundary_volume(const Cell& cell) const = 0;
  virtual Totals totals() const = 0;
  virtual std::vector<Box> witnesses() const { return {}; }

  /// Integrates and exploits the new cells.
  End examine(Replacement& replacement);
  /// Puts them in the tree, where they stay in `open_` until they are decided.
  void commit(Replacement& replacement);
  std::unique_ptr<Cell> child_of(const Cell& parent, Box box, int node) const;
  Replacement whole_prior();

  /// A doomed cell is left alone once it is a small part of all that are.
  void update_doomed_volume();
  bool is_abandoned(const Cell& cell) const;
  bool meets_gap(const Totals& totals) const;
  bool inner_is_possible() const;
  double share_of_prior(const Box& box) const;
  Outcome stalled_by_failure() const;

  static constexpr const char* kUncertaintyReason =
      "the uncertain constants, initial values and inputs, or rounding, leave the rest undecided at any resolution";
  static constexpr const char* kExactBoundsReason = "error bounds of zero leave no room for an inner box";
  static constexpr const char* kResolutionReason = "the undecided boxes are as small as doubles allow";

  const Problem& problem_;
  const System& system_;
  const Goals& goals_;
  const int dimension_;
  const Box prior_;
  Engine& engine_;
  Portfolio portfolio_;
  CellTree tree_;
  std::vector<Cell*> open_;

 private:
  std::pair<double, Ending> failed_volume() const;
  std::string checkpoint();
  void resume(std::string_view checkpoint);

  double doomed_volume_ = 0, failed_before_ = 0;
};

}  // namespace pavior
