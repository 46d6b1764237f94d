// Priors of many decades: the fitter, the sieve and the blocks at work.
#include <gmock/gmock.h>

#include "server/model/request/blocks.h"
#include "server/search/bounded_search.h"
#include "server/search/points/plain_math.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

const std::string kDecades = "{ range = [1e-4, 1e4], scale = 'log' }";

/// y(1) and y(2) of y = b exp(-a t) within 10%. So e^a lies in [9/11, 11/9] y(1)/y(2).
v1::Job wide_decay(const std::string& search) {
  return job(
      fmt::format(
          "equations = \"y' = -a*y\"\nparameters = {{ a = {0}, b = {0} }}\ninitial.y = 'b'\nerrors.y.rel = 0.1\n{1}",
          kDecades, search),
      "t,y\n1,10\n2,5\n");
}

TEST(PlainMath, AgreesWithTheLibrary) {
  for (int k = 0; k < 348; ++k) {
    const double x = -30.1 + 0.173 * k;
    const auto expect_close = [&](double own, double library) {
      EXPECT_NEAR(own, library, 4e-15 * std::abs(library) + 1e-16 * std::abs(x)) << x;
    };
    expect_close(plain::exp(x), std::exp(x));
    expect_close(plain::log(std::exp(x)), std::log(std::exp(x)));
    expect_close(plain::sin(x), std::sin(x));
    expect_close(plain::cos(x), std::cos(x));
    expect_close(plain::atan(x), std::atan(x));
    expect_close(plain::sinh(x), std::sinh(x));
    expect_close(plain::tanh(x), std::tanh(x));
  }
}

// x = (k^2 cos t + k sin t - k^2 exp(-k t)) / (k^2 + 1).
TEST(Simulator, FollowsAStiffModelInFewSteps) {
  const Problem problem = make_problem(job(
      "equations = \"x' = -k*(x - cos(t))\"\nparameters.k = [0, 1e10]\ninitial.x = 0\nerrors.x.abs = 1", "t,x\n3,0\n"));
  for (const double k : {0.5, 1e3, 1e9}) {
    Simulator simulator(problem.system, 1);
    ASSERT_EQ(simulator.run({&k, 1}, 1e-7, 1000), 1);
    EXPECT_NEAR(*simulator.value(0), (k * k * std::cos(3) + k * std::sin(3) - k * k * std::exp(-3 * k)) / (k * k + 1),
                1e-6);
  }
}

TEST(Fitter, ProvesFitsNearEachEndOfEachRange) {
  const Problem problem = make_problem(wide_decay(""));
  const Interrupt never;
  Engine engine({}, never);
  const LargestError objective(problem.system, problem.error_bounds);
  Fitter fitter(landscape_of(problem, objective), std::nullopt, engine);
  fitter.explore();
  ASSERT_TRUE(fitter.best());
  EXPECT_LT(fitter.best()->bound, 1e-3);
  Box hull;
  for (const Box& box : fitter.push_out()) include(hull, box);
  ASSERT_EQ(hull.size(), 2U);
  const Box exact{{std::log10(std::log(9 / 5.5)), std::log10(std::log(11 / 4.5))},
                  {std::log10(81 / 5.5), std::log10(121 / 4.5)}};
  EXPECT_TRUE(contains(exact, hull));
  for (const int v : {0, 1}) EXPECT_GT(width(hull[v]), 0.98 * width(exact[v]));
}

TEST(LargestError, BoundsTheErrorThatIsLeftAfterTheOutliers) {
  Problem problem =
      make_problem(job("equations = 'y = a'\nparameters.a = [0, 9]\nerrors.y.abs = 0.5", "t,y\n1,1\n2,2\n3,<3\n"));
  const auto bound = [&](Bounds y) {
    return LargestError(problem.system, problem.error_bounds).bound(std::vector(3, y));
  };
  EXPECT_TRUE(bound({1.25, 1.5}) >= 1.5 && bound({1.25, 1.5}) < 1.5 + 1e-12);
  EXPECT_LE(bound({1.5, 1.5}), 1);
  EXPECT_GT(bound({1.5, std::nextafter(1.5, 2)}), 1);
  problem.system.outliers = 2;
  EXPECT_TRUE(bound({5, 5}) >= 4 && bound({5, 5}) < 4 + 1e-12);
  EXPECT_EQ(bound({-9, -9}), 0);
}

TEST(WidePriors, EightDecadesASideGiveTheExactRanges) {
  for (const char* goal : {"search.gap = 0.02", "search.hull_tolerance = 0.01"}) {
    const Solved result = solved(wide_decay(goal));
    expect_range(result, 0, std::log10(std::log(9 / 5.5)), std::log10(std::log(11 / 4.5)));
    expect_range(result, 1, std::log10(81 / 5.5), std::log10(121 / 4.5));
    ASSERT_TRUE(result.outcome.best);
    EXPECT_LT(result.outcome.best->objective.hi, 0.01);
    EXPECT_TRUE(result.outcome.standing.closed);
  }
}

// With N = 1e9 and no recovery, I = N / (1 + (N - 1) exp(-N b t)).
TEST(WidePriors, APlainPriorFromZeroFindsARateOfOneInABillion) {
  const Solved result =
      solved(job("equations = \"S' = -b*S*I\\nI' = b*S*I\"\nparameters.b = [0, 1]\ninitial = { S = '1e9 - 1', I = 1 }\n"
                 "errors.I.rel = 0.2\nsearch.gap = 0.01",
                 "t,I\n5,150\n"));
  const auto rate_for = [](double infected) { return std::log((1e9 - 1) / (1e9 / infected - 1)) / 5e9; };
  expect_range(result, 0, rate_for(120), rate_for(180));
}

TEST(WidePriors, EverySnapshotHoldsTheFitsAndLaterOnesProveSome) {
  const Problem problem = make_problem(wide_decay("search.hull_tolerance = 1e-4"));
  const Interrupt never;
  Engine engine({}, never);
  const Box fits{{std::log10(std::log(2)), std::log10(std::log(2))}, {std::log10(20), std::log10(20)}};
  std::size_t inner = 0;
  solve(problem, std::nullopt, engine, [&](const Progress& now) {
    const Snapshot snapshot = now.snapshot();
    EXPECT_TRUE(std::ranges::any_of(snapshot.outer, [&](const Box& box) { return contains(box, fits); }));
    for (const Box& box : snapshot.inner) {
      const double a = std::pow(10, box[0].lo), b = std::pow(10, box[1].hi);
      EXPECT_TRUE(std::abs(b * std::exp(-a) - 10) <= 1 && std::abs(b * std::exp(-2 * a) - 5) <= 0.5);
    }
    inner = snapshot.inner.size();
  });
  EXPECT_GT(inner, 0U);
}

std::int64_t calls_of(const Solved& result, std::string_view part) {
  const auto& all = result.outcome.statistics;
  const auto found = std::ranges::find_if(all, [&](const auto& row) { return row.part == part; });
  return found == all.end() ? 0 : found->calls;
}

// After the exchange has settled, B = exp(-d t/2)/2 for a = b, so the data fix a/b and leave their size open.
TEST(WidePriors, AFastExchangeGetsImplicitStepsAndKeepsItsFits) {
  std::string table = "t,A,B\n";
  for (int t = 1; t <= 4; ++t) table += fmt::format("{0},{1:.5f},{1:.5f}\n", t, std::exp(-0.25 * t) / 2);
  const Solved result =
      solved(job("equations = \"A' = b*B - a*A\\nB' = a*A - b*B - d*B\"\ninitial = { A = 1, B = 0 }\n"
                 "errors = { A.rel = 0.02, B.rel = 0.02 }\nsearch.hull_tolerance = 0.002\n[parameters]\n"
                 "a = { range = [1, 150], scale = 'log' }\nb = { range = [1, 150], scale = 'log' }\n"
                 "d = { range = [1e-3, 10], scale = 'log' }",
                 table));
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  EXPECT_GT(calls_of(result, "implicit steps for exchange") + calls_of(result, "implicit steps"), 0);
  for (const double size : {1.7, 2.0, 2.15}) {
    const Solved::Cover cover = result.covers({{size, size, std::log10(0.5)}})[0];
    EXPECT_GT(cover.inner + cover.boundary, 0) << size;
  }
}

v1::Job two_decays(const std::string& second, const std::string& table = "t,x,y\n1,10,1\n2,5,0.1\n") {
  return job(fmt::format("equations = \"x' = -a*x\\ny' = {1}\"\nparameters = {{ a = {0}, c = {0}, b = {0}, d = {0} }}\n"
                         "initial = {{ x = 'b', y = 'd' }}\nerrors = {{ x.rel = 0.1, y.rel = 0.1 }}",
                         kDecades, second),
             table);
}

Solved solved_in_blocks(
    const v1::Job& given, const OnProgress& on_progress = [](const Progress&) {}, std::string_view from = {}) {
  Solved result{make_problem(given), {}, {}};
  result.problem.blocks = independent_blocks(given, result.problem);
  EXPECT_EQ(result.problem.blocks.size(), 2U);
  const Interrupt never;
  Engine engine({}, never);
  result.outcome = solve(result.problem, std::nullopt, engine, on_progress, {from});
  result.census = take_census(result.outcome.tree, searched_prior(result.problem), engine.pool());
  return result;
}

TEST(Blocks, AreSolvedApartAndGiveTheRangesOfEach) {
  std::string checkpoint;
  const Solved result =
      solved_in_blocks(two_decays("-c*y"), [&](const Progress& now) { checkpoint = now.checkpoint(); });
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  const Box exact{{std::log10(std::log(9 / 5.5)), std::log10(std::log(11 / 4.5))},
                  {std::log10(std::log(9 / 1.1)), std::log10(std::log(11 / 0.9))},
                  {std::log10(81 / 5.5), std::log10(121 / 4.5)},
                  {std::log10(0.81 / 0.11), std::log10(1.21 / 0.09)}};
  EXPECT_TRUE(contains(result.census.hull, exact) && contains(exact, result.census.inner.hull));
  for (int v = 0; v < 4; ++v) EXPECT_GT(width(result.census.inner.hull[v]), 0.96 * width(result.census.hull[v]));
  EXPECT_NEAR(result.outcome.best.value().vector[1], std::log10(std::log(10)), 0.01);
  EXPECT_EQ(solved_in_blocks(
                two_decays("-c*y"), [](const Progress&) {}, checkpoint)
                .outcome.tree,
            result.outcome.tree);
}

TEST(Blocks, OneThatIsEmptyEmptiesTheSet) {
  EXPECT_EQ(solved_in_blocks(two_decays("-c*y", "t,x,y\n1,10,1\n2,5,3\n")).outcome.status, Status::kEmpty);
}

TEST(Blocks, AreNotFoundWhereAStateOrAnOutlierTiesThem) {
  const v1::Job coupled = two_decays("x - c*y");
  EXPECT_TRUE(independent_blocks(coupled, make_problem(coupled)).empty());
  v1::Job lenient = two_decays("-c*y");
  lenient.mutable_search()->set_outliers(1);
  EXPECT_TRUE(independent_blocks(lenient, make_problem(lenient)).empty());
}

}  // namespace
}  // namespace pavior::test
