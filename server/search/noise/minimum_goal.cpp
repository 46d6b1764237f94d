#include "server/search/noise/minimum_goal.h"

#include <utility>

namespace pavior {
namespace {

/// A round splits this share of the open cells, and at least so many.
constexpr std::size_t kRoundsOfAllCells = 4, kSmallestRound = 32;

struct MinimumCell final : TreeCell {
  double least = -kInfinity;  ///< of the objective, at its vectors that are within the threshold
  bool shrank = false;
  std::optional<RatedBox> find;  ///< until its round is accepted

  static MinimumCell& of(Cell& cell) { return static_cast<MinimumCell&>(cell); }
  void transfer(Archive& /*archive*/) override {}
};

}  // namespace

MinimumGoal::MinimumGoal(const Goals& goals, SearchParts& parts, SumOfSquares& criterion)
    : PavingGoal(goals, parts), criterion_(criterion), account_(parts.ledger.account("bound by relaxation")) {
  criterion.look_below(kInfinity);
}

std::unique_ptr<TreeCell> MinimumGoal::new_cell() const { return std::make_unique<MinimumCell>(); }

PavingGoal::Totals MinimumGoal::totals() const {
  Totals sum{0, 0, std::ssize(open_)};
  for (const TreeCell* cell : open_) sum.boundary += boundary_volume(*cell);
  return sum;
}

double MinimumGoal::least() const {
  double least = started_ ? criterion_.level().threshold : -kInfinity;
  for (TreeCell* cell : open_) least = std::min(least, MinimumCell::of(*cell).least);
  return least;
}

std::vector<TreeCell*> MinimumGoal::most_promising(std::size_t most) const {
  std::vector<std::tuple<double, double, int, TreeCell*>> ranked;
  for (TreeCell* cell : open_) {
    if (!cell->cuts.empty() && !is_abandoned(*cell))
      ranked.emplace_back(MinimumCell::of(*cell).least, -boundary_volume(*cell), cell->node, cell);
  }
  std::ranges::sort(ranked);
  std::vector<TreeCell*> cells;
  for (const auto& entry : std::span(ranked).first(std::min(most, ranked.size()))) cells.push_back(std::get<3>(entry));
  return cells;
}

std::vector<Box> MinimumGoal::undecided() const {
  std::vector<Box> boxes;
  for (const TreeCell* cell : most_promising(kSmallestRound)) boxes.push_back(cell->box);
  return boxes;
}

End MinimumGoal::propose(Round& round) {
  if (!started_) {
    pending_.cells.emplace_back(new_cell())->box = prior_;
    return hand_over(round);
  }
  std::erase_if(open_, [&](TreeCell* cell) { return MinimumCell::of(*cell).least >= criterion_.level().threshold; });
  if (open_.empty()) return Conclusion{};
  std::vector<TreeCell*> chosen = most_promising(std::max(open_.size() / kRoundsOfAllCells, kSmallestRound));
  if (chosen.empty()) return failed_volume().first > 0 ? stalled_by_failure() : stalled_by_uncertainty();
  if (std::ssize(open_) + std::ssize(chosen) > goals_.max_boxes) return Conclusion{Status::kBoxLimit};
  // In the tree's order, neighbours share a group of lanes and take similar steps.
  std::ranges::sort(chosen, {}, &TreeCell::node);
  for (TreeCell* cell : chosen) {
    const std::size_t first = pending_.cells.size();
    pending_.replaced.push_back(cell);
    pending_.grafts.emplace_back(tree_.new_leaf(), cell->node);
    for (Box& half : bisect(cell->box, std::span(cell->cuts).first(MinimumCell::of(*cell).shrank ? 0 : 1)))
      add_child(*cell, std::move(half), tree_.new_leaf());
    for (const auto& part : std::span(pending_.cells).subspan(first))
      MinimumCell::of(*part).least = MinimumCell::of(*cell).least;
  }
  return hand_over(round);
}

void MinimumGoal::exploit(Cell& any, Narrowing& narrowing) {
  MinimumCell& cell = MinimumCell::of(any);
  QuadraticRelaxation relaxation(cell, criterion_.system(), criterion_.deviance(), criterion_.level());
  const bool some_left = EndContractor().contract(relaxation, narrowing.box) && relaxation.least() < kInfinity;
  if (some_left) cell.find = relaxation.lowest(criterion_.level().threshold);
  account_.add(1, relaxation.cost(), some_left && contains(narrowing.box, cell.box) ? 0 : 1);
  if (!some_left) {
    cell.evidence = Evidence::of_outside();
    return;
  }
  cell.least = std::max(cell.least, relaxation.least());
  narrowing.irreducible = relaxation.is_irreducible();
  cell.shrank = cell.narrow_to(narrowing, parts_.brancher);
}

End MinimumGoal::accept() {
  started_ = true;
  find_.reset();
  for (const auto& cell : pending_.cells) keep_better(find_, std::exchange(MinimumCell::of(*cell).find, {}));
  commit();
  return std::nullopt;
}

}  // namespace pavior
