#include <gmock/gmock.h>
#include <xmmintrin.h>

#include <fstream>
#include <random>

#include "client/job/job_file.h"
#include "server/log/log.h"
#include "server/service/search_run.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using testing::HasSubstr;
using Point = std::vector<double>;

/// y = b exp(-a t), measured at t = 0.5, 1, ... within 0.05.
struct Decay {
  std::vector<double> values{0.6, 0.38, 0.21, 0.14};
  int outliers = 0;

  v1::Job as_job(const std::string& search) const {
    std::string csv = "t,y\n";
    for (std::size_t i = 0; i < values.size(); ++i)
      csv += fmt::format("{},{}\n", 0.5 * static_cast<double>(i + 1), values[i]);
    return job(fmt::format("equations = \"y' = -a*y\"\n[parameters]\na = [0, 4]\nb = [0.1, 3]\n[initial]\ny = "
                           "'b'\n[errors]\ny.abs = 0.05\n"
                           "[search]\noutliers = {}\n{}",
                           outliers, search),
               csv);
  }

  bool fits(const Point& p) const {
    int broken = 0;
    for (std::size_t i = 0; i < values.size(); ++i)
      broken += std::abs(p[1] * std::exp(-p[0] * 0.5 * static_cast<double>(i + 1)) - values[i]) > 0.05 ? 1 : 0;
    return broken <= outliers;
  }
};

/// Inner boxes fit at their corners; random points near the set are covered once if they fit, and never twice.
void expect_between(const Solved& result, const std::function<bool(const Point&)>& fits, const Box& near) {
  int misfits = 0;
  result.for_each_box([&](const Box& box, bool inner) {
    for (unsigned corner = 0; inner && corner < 1U << box.size(); ++corner) {
      Point p;
      for (std::size_t v = 0; v < box.size(); ++v) p.push_back((corner >> v & 1) != 0 ? box[v].hi : box[v].lo);
      misfits += fits(p) ? 0 : 1;
    }
  });
  EXPECT_EQ(misfits, 0);
  std::mt19937_64 random(3);
  std::vector<Point> points(20000);
  for (Point& p : points) {
    for (const Bounds side : near) p.push_back(std::uniform_real_distribution(side.lo, side.hi)(random));
  }
  const std::vector<Solved::Cover> covers = result.covers(points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    ASSERT_LE(covers[i].inner + covers[i].boundary, 1);
    ASSERT_TRUE(fits(points[i]) ? covers[i].inner + covers[i].boundary == 1 : covers[i].inner == 0)
        << testing::PrintToString(points[i]);
  }
  EXPECT_GT(std::ranges::count_if(points, fits), 100);
}

void expect_between(const Solved& result, const Decay& decay) {
  expect_between(result, [&](const Point& p) { return decay.fits(p); }, {{0.5, 1.7}, {0.6, 1.5}});
}

void expect_hull_within(const Solved& result, double tolerance) {
  ASSERT_EQ(result.outcome.status, Status::kConverged);
  for (std::size_t v = 0; v < result.census.hull.size(); ++v) {
    const Bounds outer = result.census.hull[v], inner = result.census.inner.hull[v];
    EXPECT_LE(std::max(inner.lo - outer.lo, outer.hi - inner.hi), tolerance * width(outer));
  }
}

class EveryMethod : public testing::TestWithParam<std::optional<Method>> {};

TEST_P(EveryMethod, ReachesAGap) {
  const Solved result = solved(Decay().as_job("gap = 0.05"), GetParam());
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  EXPECT_LE(result.gap(), 0.05);
  EXPECT_EQ(result.census.parts, 1);
  expect_between(result, Decay());
}

TEST_P(EveryMethod, ReachesAHull) {
  const Solved result = solved(Decay().as_job("hull_tolerance = 0.01"), GetParam());
  expect_hull_within(result, 0.01);
  expect_between(result, Decay());
}

TEST_P(EveryMethod, ReachesABoxSize) {
  const Solved result = solved(Decay().as_job("epsilon = 0.003"), GetParam());
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  std::int64_t boundary = 0;
  result.for_each_box([&](const Box& box, bool inner) {
    boundary += inner ? 0 : 1;
    ASSERT_TRUE(inner || (width(box[0]) <= 0.003 * 4 && width(box[1]) <= 0.003 * 2.9));
  });
  EXPECT_EQ(boundary, result.census.boundary.boxes);
  EXPECT_LT(result.gap(), 0.4);
  expect_between(result, Decay());
}

TEST_P(EveryMethod, AllowsOutliersOrProvesTheSetEmpty) {
  Decay spoiled{{0.6, 0.9, 0.21, 0.14, 0.08}};
  EXPECT_EQ(solved(spoiled.as_job(""), GetParam()).outcome.status, Status::kEmpty);
  EXPECT_EQ(solved(spoiled.as_job("hull_tolerance = 0.02"), GetParam()).outcome.status, Status::kEmpty);
  spoiled.outliers = 1;
  expect_between(solved(spoiled.as_job("gap = 0.1"), GetParam()), spoiled);
  const Solved hull = solved(spoiled.as_job("hull_tolerance = 0.02"), GetParam());
  expect_hull_within(hull, 0.02);
  expect_between(hull, spoiled);
}

TEST_P(EveryMethod, PavesTheSameOnEveryBackEndAndThreadCount) {
  for (const char* goal : {"gap = 0.1", "hull_tolerance = 0.02"}) {
    const Solved expected = solved(Decay().as_job(goal), GetParam(), {"scalar", 1});
    for (const Cpu* cpu : Cpu::available()) {
      EXPECT_EQ(solved(Decay().as_job(goal), GetParam(), {std::string(cpu->name()), 3}).outcome.tree,
                expected.outcome.tree)
          << cpu->name();
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Search, EveryMethod,
                         testing::Values(std::nullopt, Method::kPolynomial, Method::kBracket, Method::kTaylor),
                         [](const auto& info) { return info.param ? name_of(*info.param) : "auto"; });

TEST(Search, ABallHasItsVolume) {
  const Solved result =
      solved(job("equations = 'y = a^2 + b^2 + c^2'\nparameters = { a = [-2, 3], b = [-2, 2], c = [-1.5, 2] }\n"
                 "errors.y.abs = 1\nsearch.gap = 0.1",
                 "t,y\n0,0\n"));
  const double ball = 4 * kPiBelow / 3 / (5 * 4 * 3.5);
  EXPECT_LT(result.census.inner.volume, ball);
  EXPECT_GT(result.census.inner.volume + result.census.boundary.volume, ball);
  EXPECT_LE(result.gap(), 0.1);
  expect_between(
      result, [](const Point& p) { return p[0] * p[0] + p[1] * p[1] + p[2] * p[2] <= 1; }, Box(3, {-1.1, 1.1}));
}

TEST(Search, FindsTheHullOfAFourDimensionalBallByDefault) {
  const Solved result = solved(job(
      "equations = 'y = a^2 + b^2 + c^2 + d^2'\nparameters = { a = [-2, 3], b = [-2, 2], c = [-3, 2], d = [-4, 4] }\n"
      "errors.y.abs = 1",
      "t,y\n0,0\n"));
  expect_hull_within(result, 0.02);
  for (const Bounds side : result.census.hull) EXPECT_TRUE(side.lo <= -1 && side.hi >= 1 && width(side) < 2.1);
}

// Two of the ranges [1, 2], [1.5, 3] and [2.5, 4] hold y, though no y lies in all three.
TEST(Search, AHullWithAnOutlierSpansEveryChoiceOfIt) {
  const Solved result =
      solved(job("equations = \"y' = 0\"\nparameters.k = [0, 5]\ninitial.y = 'k'\n"
                 "errors.y.abs_column = 'e'\nsearch = { outliers = 1, hull_tolerance = 0.01 }",
                 "t,y,e\n1,1.5,0.5\n2,2.25,0.75\n3,3.25,0.75\n"));
  expect_hull_within(result, 0.01);
  expect_between(result, [](const Point& p) { return std::abs(std::abs(p[0] - 2.25) - 0.5) <= 0.25; }, {{0, 5}});
}

TEST(Search, CountsSeparateParts) {
  const Solved result =
      solved(job("equations = '''\ny = a^2\nz = b^2\n'''\nparameters = { a = [-2, 3], b = [-2, 2] }\nerrors = { y.abs "
                 "= 0.2, z.abs = 0.2 }",
                 "t,y,z\n0,1,1\n"));
  EXPECT_EQ(result.census.parts, 4);
  EXPECT_EQ(result.census.undecided_parts, 0);
}

TEST(Search, InnerMeansEveryUncertainValueAndOuterMeansSome) {
  const std::string toml =
      "equations = \"y' = a + c\"\nparameters.a = [0, 4]\nconstants.c = [-0.1, 0.1]\ninitial.y = [0, "
      "0.1]\nerrors.y.abs = 0.5\n";
  for (const char* goal : {"search.gap = 0.01", "search.hull_tolerance = 0.01"}) {
    const Solved result = solved(job(toml + goal, "t,y\n1,2\n"));
    EXPECT_EQ(result.outcome.status, Status::kStalled);
    EXPECT_THAT(result.outcome.reason, HasSubstr("uncertain"));
    const Bounds inner = result.census.inner.hull[0], outer = result.census.hull[0];
    EXPECT_TRUE(inner.lo >= 1.6 && inner.hi <= 2.3 && width(inner) > 0.6) << inner.lo << " " << inner.hi;
    EXPECT_TRUE(outer.lo <= 1.3 && outer.hi >= 2.6 && width(outer) < 1.4) << outer.lo << " " << outer.hi;
  }
}

/// Its gap is met while cells far from the set still cannot be integrated.
v1::Job steep_growth(const std::string& search) {
  return job(
      "equations = \"N' = r*N*(1 - N/K)\"\nparameters = { r = [0.1, 5], K = [10, 1000] }\ninitial.N = 1\n"
      "errors.N.rel = 0.1\n[search]\n" +
          search,
      "t,N\n3,19.3\n6,223.5\n9,471\n12,498.5\n");
}

TEST(Search, LeavesNoOverhangToWidenTheRanges) {
  const auto fits = [](const Point& p) {
    const auto meets = [&](double t, double n) {
      return std::abs(p[1] / (1 + (p[1] - 1) * std::exp(-p[0] * t)) - n) <= 0.1 * n;
    };
    return meets(3, 19.3) && meets(6, 223.5) && meets(9, 471) && meets(12, 498.5);
  };
  for (const double gap : {0.2, 0.05}) {
    const Solved result = solved(steep_growth(fmt::format("gap = {}", gap)));
    EXPECT_LE(result.gap(), gap);
    expect_hull_within(result, 0.0625);
    expect_between(result, fits, {{0.9, 1.1}, {400, 600}});
  }
}

TEST(Search, SaysSoIfTheTimeLimitComesBetweenTheGoalAndTheEnd) {
  configure_logging("off");
  Facilities facilities({});
  const v1::Job given = steep_growth("gap = 0.2");
  for (const double gap_at_limit : {1.0, 0.2, 0.0}) {
    Interrupt interrupt;
    v1::Options options;
    options.set_method(v1::METHOD_POLYNOMIAL);  // the sieve would leave no overhang
    SearchRun run(facilities, "id", given, options, interrupt);
    const Outcome outcome = run.search([&](const v1::Progress& now, const Progress&) {
      if (now.gap() <= gap_at_limit) interrupt.raise();
    });
    const v1::Summary summary = run.finish(outcome, interrupt.raised());
    EXPECT_EQ(summary.status(), gap_at_limit > 0.2 ? v1::Summary::TIME_LIMIT : v1::Summary::CONVERGED);
    EXPECT_EQ(summary.reason().starts_with("the time limit"), gap_at_limit == 0.2);
  }
}

TEST(Search, StopsAtTheLimitOnBoxesAndKeepsThePromise) {
  for (const int limit : {1, 30, 3000}) {
    const Solved result = solved(Decay().as_job(fmt::format("gap = 1e-6\nmax_boxes = {}", limit)));
    EXPECT_EQ(result.outcome.status, Status::kBoxLimit);
    EXPECT_LE(result.census.inner.boxes + result.census.boundary.boxes, limit);
    expect_between(result, Decay());
  }
}

TEST(Search, AnInterruptAfterAnyRoundKeepsThePromise) {
  for (int rounds = 1; rounds < 7; ++rounds) {
    Solved result{make_problem(Decay().as_job("gap = 1e-6")), {}, {}};
    Interrupt interrupt;
    Engine engine({}, interrupt);
    result.outcome = solve(result.problem, std::nullopt, engine, [&, left = rounds](const Progress&) mutable {
      if (--left == 0) interrupt.raise();
    });
    EXPECT_EQ(result.outcome.status, Status::kInterrupted);
    expect_between(result, Decay());
  }
}

TEST(Search, GoesOnFromAnyCheckpointToTheSamePaving) {
  for (const v1::Job& given : {Decay().as_job("gap = 0.02"), Decay().as_job("hull_tolerance = 0.001"),
                               Decay().as_job("epsilon = 0.002"), steep_growth("gap = 0.2")}) {
    const Problem problem = make_problem(given);
    const Interrupt never;
    Engine engine({}, never);
    std::vector<std::string> checkpoints{"of another version"};
    const Outcome expected =
        solve(problem, std::nullopt, engine, [&](const Progress& now) { checkpoints.push_back(now.checkpoint()); });
    ASSERT_GT(checkpoints.size(), 3U);
    for (const std::string& checkpoint : checkpoints) {
      Engine fresh({}, never);
      std::size_t rounds = 0;
      EXPECT_EQ(solve(problem, std::nullopt, fresh, [&](const Progress&) { ++rounds; }, {checkpoint}).tree,
                expected.tree);
      EXPECT_EQ(fresh.integrations(), engine.integrations());
      EXPECT_EQ(rounds, &checkpoints.back() - &checkpoint);
    }
  }
}

TEST(Search, IgnoresAndRestoresTheHostsFloatingPointMode) {
  const Problem problem = make_problem(Decay().as_job("gap = 0.05"));
  const Interrupt never;
  const unsigned before = _mm_getcsr(), hostile = 0x1f80 | _MM_ROUND_DOWN | _MM_FLUSH_ZERO_ON | 0x40;
  _mm_setcsr(hostile);
  Engine engine({}, never);
  const Outcome outcome = solve(problem, std::nullopt, engine, [](const Progress&) {});
  const unsigned after = _mm_getcsr();
  _mm_setcsr(before);
  EXPECT_EQ(after, hostile);
  EXPECT_EQ(outcome.tree, solved(Decay().as_job("gap = 0.05")).outcome.tree);
}

class SharedProblem : public testing::TestWithParam<const char*> {};

TEST_P(SharedProblem, ReachesItsGoalAndCoversTheKnownFits) {
  const std::filesystem::path folder = std::filesystem::path(PAVIOR_SHARED "/problems") / GetParam();
  if (!exists(folder)) GTEST_SKIP() << "the shared folder is absent";
  const Solved result = solved(read_job(folder / "job.toml", true).job);
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  std::ifstream file(folder / "feasible_points.csv");
  std::vector<Point> points;
  std::string line;
  for (std::getline(file, line); std::getline(file, line);) {
    std::ranges::replace(line, ',', ' ');
    std::istringstream numbers(line);
    points.emplace_back(std::istream_iterator<double>(numbers), std::istream_iterator<double>());
  }
  ASSERT_GT(points.size(), 10U);
  for (const Solved::Cover cover : result.covers(points)) EXPECT_GT(cover.inner + cover.boundary, 0);
}

INSTANTIATE_TEST_SUITE_P(All, SharedProblem,
                         testing::Values("influenza", "pinene", "gasoil", "thermal13", "compartment", "outliers",
                                         "predator_prey", "digester", "dae", "friction"),
                         [](const auto& info) { return info.param; });

}  // namespace
}  // namespace pavior::test
