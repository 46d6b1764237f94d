// Degenerate sets, and models that fail on part of the prior.
#include <gmock/gmock.h>

#include "tests/support/jobs.h"
#include "tests/support/real.h"

namespace pavior::test {
namespace {

using testing::HasSubstr;

bool covered(const Solved& result, const std::vector<double>& point) {
  const Solved::Cover cover = result.covers({point})[0];
  return cover.inner + cover.boundary > 0;
}

bool is_inner(const Solved& result, const std::vector<double>& point) { return result.covers({point})[0].inner > 0; }

TEST(Decimals, AnExactMatchIsNotLostToRounding) {
  for (const Method method : kMethods) {
    const Solved result = solved(job("equations = '''\nx' = -k*x\ny = x - 0.1 - 0.2\n'''\nparameters.k = [1, "
                                     "2]\ninitial.x = 0.3\nerrors.y.abs = 0",
                                     "t,y\n0,0\n"),
                                 method);
    EXPECT_NE(result.outcome.status, Status::kEmpty);
    EXPECT_EQ(result.census.inner.volume + result.census.boundary.volume, 1) << name_of(method);
  }
}

TEST(Decimals, AMissByLessThanRoundingIsNotCalledAFit) {
  const Solved result =
      solved(job("equations = 'y = 0.1'\nparameters.k = [1, 2]\nerrors.y.abs = 0", "t,y\n0,0.10000000000000000001\n"));
  EXPECT_EQ(result.census.inner.boxes, 0);
}

TEST(ExactBounds, APointIsCoveredAndTheSearchEnds) {
  for (const char* goal : {"search.gap = 0.05", "search.hull_tolerance = 0.05"}) {
    const Solved result = solved(job(std::string("equations = \"y' = -a*y^2\"\nparameters = { a = [0.3, 3], b = [0.3, "
                                                 "3] }\ninitial.y = 'b'\nerrors.y.abs = 0\n") +
                                         goal,
                                     "t,y\n1,0.5\n3,0.25\n"));
    EXPECT_EQ(result.outcome.status, Status::kStalled);
    EXPECT_THAT(result.outcome.reason, HasSubstr("bounds of zero"));
    EXPECT_EQ(result.census.inner.boxes, 0);
    EXPECT_TRUE(covered(result, {1, 1}));
    EXPECT_LT(width(result.census.hull[0]), 1e-6);
  }
}

TEST(ExactBounds, ACurveIsCoveredAndTheSearchEnds) {
  const Solved result = solved(
      job("equations = \"y' = a*b\"\nparameters = { a = [0.3, 3], b = [0.3, 3] }\ninitial.y = 0\nerrors.y.abs = 0",
          "t,y\n1,1\n"));
  EXPECT_EQ(result.outcome.status, Status::kStalled);
  EXPECT_EQ(result.census.inner.boxes, 0);
  for (const double a : {0.5, 1.0, 2.0}) EXPECT_TRUE(covered(result, {a, 1 / a}));
  EXPECT_LT(result.census.boundary.volume, 1e-3);
}

TEST(ExactBounds, ALineAlongAnAxisIsCoveredAndTheSearchEnds) {
  const Solved result =
      solved(job("equations = \"y' = b\"\nparameters = { a = [0, 1], b = [0, 1] }\ninitial.y = 'a'\n"
                 "errors.y.abs_column = 'e'",
                 "t,y,e\n0,0.3,0\n1,0.8,0.1\n"));
  EXPECT_EQ(result.outcome.status, Status::kStalled);
  EXPECT_TRUE(covered(result, {0.3, 0.401}) && covered(result, {0.3, 0.599}));
  EXPECT_LT(width(result.census.hull[0]), 1e-9);
}

TEST(Parameters, OneWithoutEffectOrWithoutWidthAddsNoBoxes) {
  const std::string rest =
      "\nequations = '''\ny' = -a*y\nunseen' = idle\n'''\ninitial = { y = 'b', unseen = 0 }\nerrors.y.abs = 0.05";
  const Solved plain = solved(job("parameters.a = [0, 3]\nconstants = { b = 1.1, idle = 1 }" + rest, "t,y\n1,0.4\n"));
  const Solved padded =
      solved(job("parameters = { idle = [0, 1], b = [1.1, 1.1], a = [0, 3] }" + rest, "t,y\n1,0.4\n"));
  EXPECT_EQ(padded.outcome.status, Status::kConverged);
  EXPECT_EQ(padded.outcome.tree, plain.outcome.tree);
  EXPECT_THAT(padded.problem.without_effect, testing::ElementsAre("idle"));
  EXPECT_THAT(padded.problem.axes, testing::ElementsAre(2));
}

TEST(Parameters, AllWithoutWidthGiveAVerdict) {
  const std::string toml = "equations = \"y' = -a*y\"\nparameters.a = [1, 1]\ninitial.y = 1\nerrors.y.abs = 0.05";
  EXPECT_EQ(solved(job(toml, "t,y\n1,0.37\n")).census.inner.boxes, 1);
  EXPECT_EQ(solved(job(toml, "t,y\n1,0.47\n")).outcome.status, Status::kEmpty);
}

TEST(Parameters, AProductGivesABandAlongAHyperbola) {
  const Solved result = solved(job(
      "equations = \"y' = -a*b*y\"\nparameters = { a = [0.2, 5], b = [0.2, 5] }\ninitial.y = 1\nerrors.y.abs = 0.02",
      "t,y\n1,0.368\n"));
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  for (const double a : {0.25, 1.0, 4.0}) EXPECT_TRUE(is_inner(result, {a, 1 / a}) && !covered(result, {a, 1.1 / a}));
}

TEST(Parameters, APriorOverEightOrdersOfMagnitudeReachesItsGap) {
  const Solved result =
      solved(job("equations = \"y' = -k*y\"\nparameters = { k = [1e-4, 1e4], b = [1e-4, 1e4] }\ninitial.y = "
                 "'b'\nerrors.y.rel = 0.05",
                 "t,y\n0,0.01\n100,0.00368\n"));
  EXPECT_EQ(result.outcome.status, Status::kConverged) << result.outcome.reason;
  EXPECT_TRUE(is_inner(result, {0.01, 0.01}));
}

TEST(Parameters, APriorThatIsMostlyStiffNearAPoleReachesItsGap) {
  const Solved result = solved(job(
      "equations = \"S' = -V*S/(K + S)\\nP' = V*S/(K + S)\"\ninitial = { S = 20, P = 0 }\nerrors.P.rel = 0.02\n"
      "parameters.V = { range = [1e-3, 1e3], scale = 'log' }\nparameters.K = { range = [1e-3, 1e3], scale = 'log' }",
      "t,P\n0.927,1\n9.825,10\n18.914,17\n"));
  EXPECT_EQ(result.outcome.status, Status::kConverged) << result.outcome.reason;
  EXPECT_TRUE(is_inner(result, {std::log10(1.3), std::log10(4)}));
}

struct Trouble {
  const char *name, *equations, *prior, *measured;
  double fits, fails;  ///< values of k; where the model fails, the point must stay undecided
};

constexpr Trouble kTroubles[] = {
    {"blow_up", "y' = k*y^2", "[0, 50]", "2", 0.5, 20},
    {"root_below_zero", "y' = -k + 0*sqrt(y)", "[0, 10]", "0.25", 0.75, 5},
    {"division_through_zero", "y' = -k/y", "[0, 2]", "0.5", 0.375, 1},
    {"pole_of_tan", "y' = tan(k*t)", "[0.5, 3]", "1.6156", 1, 2.5},
    {"overflow", "y' = exp(k*t)", "[0, 3000]", "2.7183", 1, 2000},
    {"negative_logarithm", "y' = log(k)", "[-1, 2]", "1", 1, -0.5},
    {"undefined_times_zero", "y' = k + 0*sqrt(k)", "[-1, 2]", "2", 1, -0.5},
    {"half_power_below_zero", "y' = -k + 0*y^0.5", "[0, 10]", "0.25", 0.75, 5},
    {"free_power_of_zero", "y' = max(k, 0)^k", "[-1, 2]", "2", 1, -0.5},
    {"fractional_power", "y' = k^1.3", "[-1, 2]", "2", 1, -0.5},
};

class Troubled : public testing::TestWithParam<Trouble> {};

TEST_P(Troubled, LeavesTheFailingPartUndecidedAndPavesTheRest) {
  const Trouble& t = GetParam();
  const Solved result = solved(job(
      fmt::format("equations = \"{}\"\nparameters.k = {}\ninitial.y = 1\nerrors.y.abs = 0.05", t.equations, t.prior),
      fmt::format("t,y\n1,{}\n", t.measured)));
  EXPECT_EQ(result.outcome.status, Status::kStalled);
  EXPECT_TRUE(is_inner(result, {t.fits}));
  EXPECT_TRUE(covered(result, {t.fails}) && !is_inner(result, {t.fails}));
  EXPECT_GT(result.outcome.failed_share, 0.5);
  EXPECT_THAT(result.outcome.failure, HasSubstr("blows up"));
}

INSTANTIATE_TEST_SUITE_P(All, Troubled, testing::ValuesIn(kTroubles), [](const auto& info) { return info.param.name; });

TEST(Failure, AnEarlierMeasurementRulesOutWhatBlowsUpLater) {
  const Solved result =
      solved(job("equations = \"y' = k*y^2\"\nparameters.k = [0, 5]\ninitial.y = 1\nerrors.y.abs = 0.02",
                 "t,y\n0.1,1.053\n1,2\n"));
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  EXPECT_LT(result.census.hull[0].hi, 0.51);
}

TEST(Failure, AMeasurementOutOfReachMayCountAsTheOutlier) {
  const Solved result =
      solved(job("equations = '''\ny' = b\nz = y + 0*sqrt(3.5 - t)\n'''\ninitial.y = 'a'\n"
                 "parameters = { a = [0, 1], b = [0, 1] }\nerrors.z.abs = 0.1\nsearch.outliers = 1",
                 "t,z\n0,0.3\n1,0.8\n2,1.3\n4,2.3\n"));
  EXPECT_EQ(result.outcome.status, Status::kStalled);
  EXPECT_TRUE(is_inner(result, {0.3, 0.5}));
  EXPECT_TRUE(covered(result, {0.5, 0.37}) && !is_inner(result, {0.5, 0.37}));
  EXPECT_FALSE(covered(result, {0.8, 0.5}));
}

TEST(Failure, AWholePowerOfZeroIsNoFailure) {
  const Solved result = solved(
      job("equations = \"y' = k + y^3\"\nparameters.k = [-1, 1]\ninitial.y = 0\nerrors.y.abs = 0.05", "t,y\n1,0\n"));
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  EXPECT_TRUE(is_inner(result, {0}));
}

/// The set is the range [lo, hi] of the only parameter.
void expect_range(const Solved& result, double lo, double hi) {
  ASSERT_EQ(result.outcome.status, Status::kConverged) << result.outcome.reason;
  const Bounds outer = result.census.hull[0], inner = result.census.inner.hull[0];
  EXPECT_TRUE(outer.lo <= lo && lo <= inner.lo && inner.hi <= hi && hi <= outer.hi);
  EXPECT_LT(width(outer), 1.1 * (hi - lo));
}

// With u = sqrt(y), k t = -2u - 2 log(1 - u).
TEST(Failure, AGuardedRootMayStartAtZero) {
  const auto k_for = [](double y) { return -2 * std::sqrt(y) - 2 * std::log(1 - std::sqrt(y)); };
  expect_range(solved(job("equations = \"y' = k*(1 - sqrt(max(y, 0)))\"\nparameters.k = [0.1, 3]\ninitial.y = 0\n"
                          "errors.y.abs = 0.05",
                          "t,y\n1,0.25\n")),
               k_for(0.2), k_for(0.3));
}

TEST(Failure, AnUnboundedOutputCutsTheParametersThatOnlyItHolds) {
  const Solved result =
      solved(job("equations = \"x' = -k*x\\ny = x/(e*e - e + 0.3)\"\nparameters = { k = [0.1, 2], e = [0, 3] }\n"
                 "initial.x = 1\nerrors.y.rel = 0.05\nsearch.max_boxes = 100000",
                 "t,y\n1,0.16\n2,0.0588\n"));
  EXPECT_EQ(result.outcome.status, Status::kConverged) << result.outcome.reason;
  EXPECT_TRUE(is_inner(result, {1, 2}));
}

// y = 1 - exp(lag - t).
TEST(Failure, ASystemMayRestAtZeroUntilAnUnknownTime) {
  for (const std::optional<Method> method : {std::optional<Method>(), {Method::kPolynomial}, {Method::kTaylor}}) {
    expect_range(solved(job("equations = \"y' = piecewise(t > lag, 1 - y, 0)\"\nparameters.lag = [0, 2]\n"
                            "initial.y = 0\nerrors.y.abs = 0.01",
                            "t,y\n3,0.9\n"),
                        method),
                 3 + std::log(0.09), 3 + std::log(0.11));
  }
}

TEST(Failure, ASineFarFromZeroKeepsEveryPeriod) {
  const std::string toml = "equations = \"y' = sin(1e9*k)\"\ninitial.y = 0\nerrors.y.abs = 0.1\n";
  const Solved narrow = solved(job(toml + "parameters.k = [1, 1.00000005]", "t,y\n1,1\n"));
  EXPECT_EQ(narrow.outcome.status, Status::kConverged);
  EXPECT_EQ(narrow.census.parts, 8);
  const Solved wide = solved(job(toml + "parameters.k = [1, 2]\nsearch.max_boxes = 100000", "t,y\n1,1\n"));
  EXPECT_NE(wide.outcome.status, Status::kConverged);
  for (int i = 0; i < 50; ++i) {
    const double k = 1 + i * 1e-9;
    EXPECT_TRUE(sin(1e9 * Real(k)) < 0.9 || (covered(narrow, {k}) && covered(wide, {k}))) << i;
  }
}

TEST(Failure, AVeryStiffModelNeedsImplicitStepsAndSaysSo) {
  const v1::Job stiff =
      job("equations = '''\nx' = -k*x\ny' = 1e7*(x - y)\n'''\nparameters.k = [0.5, 2]\ninitial = { x = 1, y = 0 "
          "}\nerrors.y.abs = 0.05",
          "t,y\n1,0.37\n");
  const Solved result = solved(stiff, Method::kPolynomial);
  EXPECT_EQ(result.outcome.status, Status::kStalled);
  EXPECT_THAT(result.outcome.reason, HasSubstr("stiff"));
  EXPECT_TRUE(covered(result, {1}));
  EXPECT_TRUE(is_inner(solved(stiff), {1}));
}

}  // namespace
}  // namespace pavior::test
