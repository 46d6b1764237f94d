// Each part of a search alone, and parts that the project does not know.
#include <gmock/gmock.h>

#include "server/search/bound/findings.h"
#include "server/search/criteria/error_bounds.h"
#include "server/search/criteria/linear_relaxation.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;

TEST(LinearProgram, FindsTheVertexAndItsMultipliers) {
  LinearProgram program(2);
  program.add_row(std::array{1.0, 1.0}, {-2, 0.5});
  program.add_row(std::array{1.0, -2.0}, {-3, 0.2});
  const LinearProgram::Solution& best = program.maximise(0, 1);
  ASSERT_TRUE(best.feasible);
  EXPECT_THAT(best.point, ElementsAre(DoubleNear(0.4, 1e-9), DoubleNear(0.1, 1e-9)));
  std::array<double, 2> weights{};
  for (const Weight weight : best.weights) weights.at(weight.j) = weight.value;
  EXPECT_THAT(weights, ElementsAre(DoubleNear(2.0 / 3, 1e-5), DoubleNear(1.0 / 3, 1e-5)));
  program.set_range(0, {2.5, 3});
  EXPECT_FALSE(program.maximise(0, 1).feasible);
}

/// On the box [0, 2]^2, each row of `slopes` is an exact linear output that must lie within 0.25 of zero.
struct LinearCell {
  explicit LinearCell(const std::vector<std::array<double, 2>>& slopes, int outliers = 0) {
    system.searched = 2;
    cell.box = {{0, 2}, {0, 2}};
    cell.evidence.tables = &tables;
    cell.evidence.spare = outliers;
    for (const auto& [a, b] : slopes) {
      cell.evidence.open.push_back({static_cast<int>(system.observations.size()), 0});
      system.observations.push_back({0, {-0.25, 0.25}, {-0.25, 0.25}});
      cell.evidence.models.insert(cell.evidence.models.end(), {0, a, b, 0});
    }
  }

  OwnedShiftTables tables{2, 1};
  System system;
  Cell cell;
};

TEST(EndContractor, ShrinksABoxToTheHullOfADiamond) {
  const LinearCell given({{1, 1}, {1, -1}});
  LinearRelaxation relaxation(given.cell, given.system);
  Box box = given.cell.box;
  ASSERT_TRUE(EndContractor().contract(relaxation, box));
  for (const Bounds side : box) {
    EXPECT_TRUE(side.lo <= 0.75 && side.hi >= 1.25);
    EXPECT_LT(width(side), 0.5 + 1e-5);
  }
}

TEST(EndContractor, KeepsWhatEitherChoiceOfAnOutlierAllows) {
  const LinearCell given({{1, 0}, {0.5, 0}}, 1);
  LinearRelaxation relaxation(given.cell, given.system);
  Box box = given.cell.box;
  ASSERT_TRUE(EndContractor().contract(relaxation, box));
  EXPECT_TRUE(box[0].lo <= 0.5 && box[0].hi >= 1.5 && width(box[0]) < 1 + 1e-5);
}

TEST(EndFinder, ProvesABoxNearTheWishedEnd) {
  const LinearCell given({{1, 1}, {1, -1}});
  LinearRelaxation relaxation(given.cell, given.system);
  std::vector<Box> witnesses;
  EndFinder().find(relaxation, {{{1, 1}}, 0.01}, witnesses);
  ASSERT_EQ(witnesses.size(), 1U);
  const Box& box = witnesses[0];
  EXPECT_LE(std::max(box[0].hi - 1, 1 - box[0].lo) + box[1].hi - 1, 0.25);
  EXPECT_GT(box[1].lo, 1.24);
}

TEST(Brancher, CutsWhereTheInfluenceIsAndTheBisectedPartsTileTheBox) {
  Cell cell;
  cell.box = {{0, 1}, {2, 6}};
  cell.evidence.influence = {0.25, 0.75};
  const std::vector<int> cuts = Brancher(cell.box).choose_cuts(cell, 3);
  EXPECT_THAT(cuts, ElementsAre(1, 1, 0));
  std::set<std::array<double, 4>> parts;
  for (const Box& part : bisect(cell.box, cuts)) parts.insert({part[0].lo, part[0].hi, part[1].lo, part[1].hi});
  for (const double x : {0.0, 0.5}) {
    for (const double y : {2.0, 3.0, 4.0, 5.0}) EXPECT_EQ(parts.erase({x, x + 0.5, y, y + 1}), 1U);
  }
  EXPECT_TRUE(parts.empty());
}

/// Rules out the boxes whose first side is negative.
class SignBounder final : public Bounder {
 public:
  std::string_view name() const override { return "sign"; }
  void bound(Inquiry& inquiry) override {
    for (std::size_t i = 0; i < inquiry.cells.size(); ++i) {
      if (inquiry.cells[i]->box[0].hi <= 0) inquiry.findings[i].rule_out();
    }
  }
};

/// A vector fits if it meets any one measurement.
class AnyMeasurement final : public ErrorBounds {
 public:
  using ErrorBounds::ErrorBounds;
  Decision decide(const CellFindings& findings) const override {
    if (findings.count(Verdict::kMet) > 0) return Decision::kInner;
    return findings.count(Verdict::kBroken) == std::ssize(findings.verdicts()) ? Decision::kOutside : Decision::kOpen;
  }
};

TEST(BranchAndBound, TakesABounderAndACriterionOfOnesOwn) {
  Problem problem = make_problem(job(
      "equations = 'y = p^2'\nparameters.p = [-4, 4]\nerrors.y.abs = 0.5\nsearch.gap = 0.01", "t,y\n1,1.5\n2,8.5\n"));
  problem.system.outliers = 1;
  const Interrupt never;
  Engine engine({}, never);
  const AnyMeasurement criterion(problem.system);
  Search search(criterion, problem.goals, std::nullopt, engine);
  Bounders& bounders = search.parts().schedule.bounders();
  bounders.insert(bounders.begin(), std::make_unique<SignBounder>());
  Solved result{problem, search.run([](const Progress&) { return true; }), {}};
  result.census = take_census(result.outcome.tree, searched_prior(problem), engine.pool());
  EXPECT_EQ(result.census.parts, 2);
  expect_range(result, 0, 1, 3);
}

}  // namespace
}  // namespace pavior::test
