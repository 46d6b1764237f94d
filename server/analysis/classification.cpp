#include "server/analysis/classification.h"

#include <utility>

#include "kernels/arithmetic/float_mode.h"
#include "server/search/branch_and_bound.h"
#include "server/search/criteria/error_bounds.h"

namespace pavior {
namespace {

/// Given boxes are often points, whose whole remainder is truncation in time.
constexpr double kClassifyingTolerance = 1e-7;

/// A cell's family is the given box that it is a part of.
class ClassifyingGoal final : public Goal {
 public:
  ClassifyingGoal(std::span<const Box> boxes, int budget, const Brancher& brancher)
      : brancher_(brancher), results_(boxes.size()), left_(boxes.size(), budget - 1) {
    for (int i = 0; i < std::ssize(boxes); ++i) add(boxes[i], i);
  }

  End propose(Round& round) override {
    for (Cell& cell : cells_) round.cells.push_back(&cell);
    return cells_.empty() ? End(Conclusion{}) : std::nullopt;
  }

  void exploit(Cell& cell, Narrowing& /*narrowing*/) override { cell.evidence.models = std::vector<double>(); }

  End accept() override {
    for (const Cell& cell : std::exchange(cells_, {})) {
      note(cell);
      if (!cell.is_open()) continue;
      const std::vector<int> axes = brancher_.choose_cuts(cell, left_[cell.family] >= 2 ? 1 : 0);
      results_[cell.family].some_undecided |= axes.empty();
      if (axes.empty()) continue;
      left_[cell.family] -= 2;
      for (Box& half : bisect(cell.box, axes)) add(std::move(half), cell.family);
    }
    return std::nullopt;
  }

  /// What an interrupt left open is undecided.
  std::vector<Classification> results() && {
    for (const Cell& cell : cells_) {
      note(cell);
      results_[cell.family].some_undecided |= cell.is_open();
    }
    return std::move(results_);
  }

 private:
  void add(Box box, int origin) {
    Cell& cell = cells_.emplace_back();
    cell.box = std::move(box);
    cell.tolerance = kClassifyingTolerance;
    cell.family = origin;
  }

  void note(const Cell& cell) {
    results_[cell.family].some_fit |= cell.evidence.kind == Evidence::Kind::kInner;
    results_[cell.family].some_misfit |= cell.evidence.kind == Evidence::Kind::kOutside;
  }

  const Brancher& brancher_;
  std::vector<Classification> results_;
  std::vector<int> left_;
  std::vector<Cell> cells_;
};

}  // namespace

std::vector<Classification> classify(const System& system, std::span<const Box> boxes, std::optional<Method> method,
                                     int budget, Engine& engine) {
  return classify(ErrorBounds(system), boxes, method, budget, engine);
}

std::vector<Classification> classify(const Criterion& criterion, std::span<const Box> boxes,
                                     std::optional<Method> method, int budget, Engine& engine) {
  const RoundToNearest mode;
  SearchParts parts(criterion, method, engine);
  ClassifyingGoal goal(boxes, budget, parts.brancher);
  branch_and_bound(goal, parts);
  return std::move(goal).results();
}

}  // namespace pavior
