// Turned boxes: their geometry, and searches that use them.
#include <gmock/gmock.h>

#include "kernels/methods/inverse.h"
#include "server/search/bounded_search.h"
#include "server/search/contract/scalar_rows.h"
#include "server/search/turned/piece.h"
#include "tests/oracle/dice.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

Real side_at(const TurnedBox& region, int i, std::span<const Real> s) {
  Real sum = region.centre(i);
  for (std::size_t v = 0; v < s.size(); ++v) sum = sum + s[v] * region.slopes(i)[v];
  return sum;
}

// The new coordinates are those of the proof: each axis scaled from its range, which here has exact halves.
TEST(TurnedBox, HoldsEachVectorWithinTheAxesRanges) {
  Dice dice(1);
  for (int trial = 0; trial < 400; ++trial) {
    const int d = dice.between(2, 5);
    const double offset = trial % 3 == 0 ? 0 : 1e3;
    TurnedBox old{Box(d, {-1e4, 1e4}), {}};
    std::vector<double> candidates;
    for (int i = 0; i < d; ++i) {
      old.chart.insert(old.chart.end(), {offset * dice.share(), trial % 2 == 0 ? 0 : 1e-9});
      for (int v = 0; v < d; ++v) old.chart.push_back(dice.share() - 0.5), candidates.push_back(dice.share() - 0.5);
    }
    Axes axes = Axes::same(d);
    axes.rows = candidates;
    invert<Scalar>(row_of(candidates), d, row_of(axes.inverse));
    const bool poor = trial % 5 == 0;
    if (poor) axes.inverse[0] += 1e-3;
    for (Bounds& range : axes.ranges) range = {-dice.between(1, 99) / 32.0, dice.between(1, 99) / 32.0};
    const TurnedBox next = turned(old, axes);
    for (int sample = 0; sample < 40; ++sample) {
      std::vector<Real> s, t;
      for (int v = 0; v < d; ++v) s.emplace_back(sample % 2 == 0 ? 2 * dice.between(0, 1) - 1 : 2 * dice.share() - 1);
      for (int k = 0; k < d; ++k) {
        Real along = 0;
        for (int v = 0; v < d; ++v) along = along + s[v] * axes.rows[k * d + v];
        t.push_back((along - middle(axes.ranges[k])) / (width(axes.ranges[k]) / 2));
      }
      if (std::ranges::any_of(t, [](const Real& x) { return abs(x) > 1; })) continue;
      for (int i = 0; i < d; ++i) {
        const Real p = side_at(old, i, s);
        ASSERT_LE(abs(p - side_at(next, i, t)) + old.slack(i), Real(next.slack(i))) << trial;
        ASSERT_TRUE(next.box[i].lo <= p - old.slack(i) && p + old.slack(i) <= next.box[i].hi) << trial;
        ASSERT_LT(next.slack(i), old.slack(i) + (poor ? 0.01 : 1e-10)) << trial;
      }
    }
  }
}

TEST(TurnedBox, CountsTheRoundingOfItsSlopesAndItsSlackInItsHull) {
  const TurnedBox old{{{-9, 9}}, {0, 0, 0.1}};
  const TurnedBox next = turned(old, {{1}, {1}, {{-0.7, 0.7}}});
  EXPECT_GE(Real(next.slack(0)), abs(Real(0.1) * 0.7 - next.slopes(0)[0]));
  EXPECT_GE(turned({{{-9, 9}}, {0, 2, 1}}, Axes::same(1)).box[0].hi, 3);
}

TEST(TurnedBox, TakesLogarithmsOfRangesOutward) {
  const Bounds both = logarithms_of({0.3, 7});
  EXPECT_TRUE(both.lo <= log(Real(0.3)) && log(Real(7)) <= both.hi);
  EXPECT_LT(width(both), std::log(7 / 0.3) + 1e-14);
  EXPECT_EQ(logarithms_of({-1, 2}).lo, -kInfinity);
  EXPECT_EQ(logarithms_of({1, kInfinity}).hi, kInfinity);
}

TEST(Pieces, GoToEachSideOfACutThatHoldsPartOfThem) {
  std::vector<Piece> pieces;
  for (const Bounds side : {Bounds{0, 1}, {1, 2}, {1, 1}, {0.5, 3}}) pieces.push_back({TurnedBox::of({&side, 1}), {}});
  const auto [lower, upper] = pieces_apart(pieces, {0, 1});
  const auto sides = [](const std::vector<Piece>& some) {
    std::vector<double> ends;
    for (const Piece& piece : some) ends.insert(ends.end(), {piece.region.box[0].lo, piece.region.box[0].hi});
    return ends;
  };
  EXPECT_THAT(sides(lower), testing::ElementsAre(0, 1, 1, 1, 0.5, 1));
  EXPECT_THAT(sides(upper), testing::ElementsAre(1, 2, 1, 3));
  EXPECT_THAT(sides(pieces_within(pieces, {{2, 5}})), testing::ElementsAre(2, 2, 2, 3));
  EXPECT_EQ(best_cut(pieces).at, 1);
}

/// 1/x = 1/K + (1/x0 - 1/K) exp(-r t) with r = g - m, so x0, K and r each follow from the ends of three measurements.
v1::Job logistic_over_decades() {
  return job(R"job(equations = "x' = (g - m)*x*(1 - x/K)"
    initial.x = 'x0'
    errors.x.rel = 0.1
    [parameters]
    g = { range = [1, 2], scale = 'log' }
    m = { range = [0.01, 10], scale = 'log' }
    K = { range = [1e4, 1e9], scale = 'log' }
    x0 = { range = [1e-3, 1e3], scale = 'log' })job",
             "t,x\n0,1\n10,1e4\n100,1e6\n");
}

TEST(TurnedBoxes, FindTheRangesOfGrowthOverDecades) {
  const Solved result = solved_with_early_turning(make_problem(logistic_over_decades()), 200000);
  const auto rate = [](double first, double second, double last) {
    return std::log((1 / first - 1 / last) / (1 / second - 1 / last)) / 10;
  };
  ASSERT_EQ(result.outcome.status, Status::kConverged);
  EXPECT_THAT(result.outcome.statistics,
              testing::Contains(testing::AllOf(testing::Field(&PartStatistics::part, "turned boxes"),
                                               testing::Field(&PartStatistics::calls, testing::Gt(8)))));
  const double slowest = rate(1.1, 0.9e4, 1.1e6), fastest = rate(0.9, 1.1e4, 0.9e6);
  const Box exact{{1, 2}, {1 - fastest, 2 - slowest}, {0.9e6, 1.1e6}, {0.9, 1.1}};
  for (int v = 0; v < 4; ++v) {
    const Bounds outer = result.census.hull[v];
    EXPECT_TRUE(outer.lo <= std::log10(exact[v].lo) && std::log10(exact[v].hi) <= outer.hi) << v;
    EXPECT_LT(width(outer), 1.05 * std::log10(exact[v].hi / exact[v].lo)) << v;
  }
}

TEST(TurnedBoxes, ResumeFromACheckpointToTheSamePaving) {
  const Problem problem = make_problem(job(R"(equations = "S' = -b*S*I\nE' = b*S*I - s*E\nI' = s*E - g*I"
    initial = { S = 1, E = 0, I = 'i' }
    errors.I = { abs = 1e-4, rel = 0.2 }
    [parameters]
    b = { range = [0.3, 3], scale = 'log' }
    s = { range = [0.1, 1], scale = 'log' }
    g = { range = [0.03, 1], scale = 'log' }
    i = { range = [1e-4, 1e-2], scale = 'log' })",
                                           "t,I\n5,0.0025\n15,0.04\n25,0.25\n40,0.05\n"));
  const auto run = [&](int threads, const std::string& from, std::int64_t integrations) {
    const Interrupt never;
    Engine engine({"auto", threads}, never);
    BoundedSearch whole(problem, problem.goals, std::nullopt, engine);
    std::string checkpoint;
    const auto go_on = [&](const Progress& now) {
      checkpoint = now.checkpoint();
      return now.integrations < integrations;
    };
    Outcome outcome = whole.search.run(go_on, {.from = from});
    outcome.checkpoint = checkpoint;
    return outcome;
  };
  const Outcome half = run(1, "", 7500);
  ASSERT_GT(std::ranges::find(half.statistics, "turned boxes", &PartStatistics::part)->calls, 100);
  const Outcome whole = run(1, "", 10000);
  ASSERT_NE(whole.tree, half.tree);
  EXPECT_EQ(run(2, half.checkpoint, 10000).tree, whole.tree);
}

}  // namespace
}  // namespace pavior::test
