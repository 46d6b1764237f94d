// Bounds on all solutions: algebraic, implicit and non-smooth models, and the variants of the methods.
#include "server/analysis/enclosure.h"

#include <gmock/gmock.h>

#include "client/job/job_file.h"
#include "kernels/decide/verdicts.h"
#include "server/analysis/simulation.h"
#include "server/model/request/tabulation.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

using testing::HasSubstr;

System system_of(const v1::Job& job, const std::string& until, const std::string& every = "") {
  v1::EncloseRequest request;
  *request.mutable_job() = job;
  request.mutable_times()->mutable_until()->set_text(until);
  if (!every.empty()) request.mutable_times()->mutable_every()->set_text(every);
  return make_enclosure(request).system;
}

v1::Job model(const std::string& equations, const std::string& rest) {
  return job("equations = '''\n" + equations + "\n'''\n" + rest);
}

Enclosure enclosed(const System& system, std::optional<Method> method = std::nullopt, int pieces = 1024) {
  const Interrupt never;
  Engine engine({}, never);
  return enclose(system, method, pieces, engine);
}

std::span<const Bounds> last_row(const System& system, const Enclosure& result) {
  if (result.ending != Ending::kComplete) throw std::runtime_error(fmt::format("stopped at {}", result.reached));
  return std::span(result.values).last(system.outputs.results.size());
}

void expect_around(Bounds range, const Real& lo, const Real& hi, double excess) {
  EXPECT_LE(Real(range.lo), lo + kOracleError);
  EXPECT_GE(Real(range.hi), hi - kOracleError);
  EXPECT_LE(width(range), hi - lo + excess);
}

void expect_ends_around(const v1::Job& job, const std::string& until, int column, const Real& lo, const Real& hi,
                        double excess, std::optional<Method> method = std::nullopt, int pieces = 1024) {
  SCOPED_TRACE(method ? name_of(*method) : "auto");
  const System system = system_of(job, until);
  expect_around(last_row(system, enclosed(system, method, pieces))[column], lo, hi, excess);
}

TEST(Enclose, IsNearlyExactOnClosedForms) {
  expect_ends_around(model("u' = -u", "initial.u = [-1, 1]"), "4", 0, -exp(Real(-4)), exp(Real(-4)), 3e-6);
  expect_ends_around(model("u' = -u^2", "initial.u = [0.1, 0.4]"), "5", 0, 1 / Real(15), 1 / Real(7.5), 6e-6);
  expect_ends_around(model("u' = -10*(u - sin(t)) + cos(t)", "initial.u = 0"), "3", 0, sin(Real(3)), sin(Real(3)),
                     1e-9);
  const Real t("628.3"), half = (abs(cos(t)) + abs(sin(t))) / 10;
  expect_ends_around(model("u' = v\nv' = -u", "initial = { u = [-0.1, 0.1], v = [0.9, 1.1] }"), "628.3", 0,
                     sin(t) - half, sin(t) + half, 2e-5, std::nullopt, 1);
}

TEST(Enclose, ABreakdownKeepsTheRowsBeforeIt) {
  for (const std::optional<Method> method :
       {std::optional<Method>(), {Method::kPolynomial}, {Method::kBracket}, {Method::kTaylor}}) {
    const Enclosure result = enclosed(system_of(model("u' = u^2", "initial.u = [0.9, 1]"), "3", "0.3"), method, 16);
    EXPECT_NE(result.ending, Ending::kComplete);
    EXPECT_THAT(result.reached, testing::AllOf(testing::Ge(0.9), testing::Le(1)));
    ASSERT_EQ(result.values.size(), 4U);
    for (int row = 0; row < 4; ++row) {
      const Real t = Real("0.3") * row;
      expect_around(result.values[row], 1 / (1 / Real("0.9") - t), 1 / (1 - t), 0.5);
    }
  }
}

TEST(Algebraic, TheBoxPicksTheBranch) {
  for (const Method method : kMethods) {
    const Real root = sqrt(Real(11));
    expect_ends_around(model("x' = 1\n0 = y^2 - x", "initial.x = 1\nalgebraic.y = [-1.5, -0.5]"), "10", 1, -root, -root,
                       1e-9, method);
    expect_ends_around(model("x' = 1\ny^2 = x", "initial.x = 1\nalgebraic.y = [0.5, 1.5]"), "10", 1, root, root, 1e-9,
                       method);
  }
}

// Only a face that narrows y for itself sees that x' = -x.
TEST(Algebraic, BracketingFollowsTheConstraintOnAWideBox) {
  expect_ends_around(model("x' = -y/2\n0 = y - 2*x", "initial.x = [1, 2]\nalgebraic.y = [0, 9]"), "1", 0, exp(Real(-1)),
                     2 * exp(Real(-1)), 0.06, Method::kBracket, 1);
}

TEST(Algebraic, AFoldEndsTheBounds) {
  const Enclosure result =
      enclosed(system_of(model("x' = -1\n0 = y^2 - x", "initial.x = 1\nalgebraic.y = [0.5, 2]"), "2", "0.75"));
  EXPECT_NE(result.ending, Ending::kComplete);
  EXPECT_EQ(result.values.size(), 4U);
}

TEST(Algebraic, ASingularityOnPartOfThePriorStaysUndecided) {
  const Solved result =
      solved(job("equations = '''\nx' = y\n0 = y^2 - k\n'''\nparameters.k = [-1, 3]\ninitial.x = 0\nalgebraic.y = [0, "
                 "2]\nerrors.x.abs = 0.1",
                 "t,x\n1,1\n"));
  const std::vector<Solved::Cover> covers = result.covers({{1.001}, {-0.501}, {2.001}});
  EXPECT_EQ(std::tuple(covers[0].inner, covers[1].boundary, covers[2].inner + covers[2].boundary), std::tuple(1, 1, 0));
}

TEST(Algebraic, MistakesAreNamed) {
  const char* const cases[][3] = {
      {"x' = y", "y = [0, 1]", "too few equations: none is left to determine 'y'"},
      {"x' = y\n0 = y - x\n0 = y + x", "y = [0, 2]", "job.toml:4:1: too many equations"},
      {"x' = y\n0 = x - sin(t)", "y = [0, 2]", "job.toml:3:1: the system's index is above one"},
      {"x' = y\n0 = y^2 - x", "y = [2, 3]", "the [algebraic] box of 'y' holds no solution"},
      {"x' = y\n0 = y^2 - x", "y = [-2, 3]", "several solutions at t0, with 'y' near -1 and near 1"},
      {"x' = y\n0 = y + z - x\n0 = 2*y + 2*z - 2*x", "y = [0, 1]\nz = [0, 1]", "is singular"},
      {"(x - 1)*x' = 1", "", "the matrix of the equations for 'x'' is singular"},
      {"x'^2 = 1", "", "must be linear in the derivatives"},
      {"x' = piecewise(x, 1, 0)", "", "needs a condition where it has a number"},
  };
  for (const auto& c : cases) {
    EXPECT_THAT(refusal([&] { system_of(model(c[0], fmt::format("initial.x = 1\n[algebraic]\n{}", c[1])), "1"); }),
                HasSubstr(c[2]));
  }
}

// The mean-value form with the branches' slopes alone gives [-0.5, 5.5] or less, and loses the values near 6 or -1.
TEST(Switches, TheJumpIsPartOfTheRange) {
  for (const Method method : kMethods) {
    const v1::Job jump = model("x' = 0\ny' = piecewise(x < 0, x, 2*x + 2)", "initial = { x = [-1, 2], y = 0 }");
    expect_ends_around(jump, "1", 1, -1, 6, 9, method, 1);
    expect_ends_around(jump, "1", 1, -1, 6, 0.01, method);
  }
}

TEST(Switches, CrossingsAndKinksAreEnclosed) {
  for (const Method method : kMethods) {
    expect_ends_around(model("x' = piecewise(x < 1, 1, 3)", "initial.x = [0, 0.1]"), "2", 0, 4, Real("4.3"), 0.02,
                       method);
    expect_ends_around(model("x' = -min(x, 1)", "initial.x = [2, 2.1]"), "3", 0, exp(Real(-2)), exp(Real("-1.9")), 1e-3,
                       method);
    expect_ends_around(model("x' = abs(x) + 1", "initial.x = -1"), "1", 0, exp(Real(1)) / 2 - 1, exp(Real(1)) / 2 - 1,
                       1e-6, method);
  }
}

TEST(Switches, AMassSticksAndSlipsAgain) {
  const v1::Job friction = model("v' = t/2 - F*sign(v)", "parameters.F = [1, 1.1]\ninitial.v = 0.2");
  for (const std::optional<Method> method : {std::optional<Method>(), {Method::kBracket}, {Method::kTaylor}}) {
    expect_ends_around(friction, "1.5", 0, 0, 0, 1e-4, method);
    expect_ends_around(friction, "3", 0, Real("0.16"), 0.25, 0.01, method);
  }
}

// Either branch, or resting for any time first, is a solution.
TEST(Switches, ARepellingSwitchKeepsEverySolution) {
  for (const Method method : kMethods)
    expect_ends_around(model("x' = sign(x)", "initial.x = 0"), "1", 0, -1, 1, 2.5, method);
}

// Each face sees a tame field, but the solutions between them run into the pole.
TEST(Switches, FacesClaimNothingPastAPoleBetweenThem) {
  const System system = system_of(model("x' = -1/x", "initial.x = [-1, 1]"), "0.1");
  const Integration result(system, {.method = Method::kBracket, .order = 1}, {{{-1, 1}}}, 1e-3);
  result.run();
  EXPECT_EQ(result.batch.reports[0].ending, Ending::kSingular);
}

TEST(Switches, AKnownTimeCostsNoAccuracy) {
  for (const Method method : kMethods) {
    const Real end = (1 - exp(Real("-0.1"))) * exp(Real("-0.9"));
    expect_ends_around(model("x' = piecewise(t < 0.1, 1, 0) - x", "initial.x = 0"), "1", 0, end, end, 1e-12, method);
  }
}

Bounds last_range(const System& system, const Settings& settings) {
  const Integration result(system, settings, {Box(system.inputs.begin(), system.inputs.begin() + system.searched)},
                           1e-6);
  result.run();
  EXPECT_EQ(result.batch.reports[0].ending, Ending::kComplete);
  const int first_state = result.batch.reports[0].observed - system.rhs.states;
  return sharp_range(result.model(0, first_state), {system.searched, result.plan->output_degree}).outer;
}

TEST(Pruning, EachTechniqueIsSoundAndNarrows) {
  const System system = system_of(model("u' = -u^2", "initial.u = [0.1, 0.4]"), "2");
  Settings settings{.method = Method::kTaylor, .variables = 1, .give_up = false};
  const double plain = width(last_range(system, settings));
  for (const int pruning : {kPiecewise, kBoxPiecewise, kBackwardFilter, kImplicitFilter, kInterpolationFilter}) {
    settings.pruning = pruning;
    const Bounds range = last_range(system, settings);
    expect_around(range, 1 / Real(12), 1 / Real(4.5), pruning == kPiecewise ? 1e-3 : 1);
    EXPECT_LE(width(range), plain * (pruning <= kBoxPiecewise ? 0.99 : 1.01)) << pruning;
  }
}

TEST(Representations, AllFourHoldTheSolutions) {
  const System system =
      system_of(model("u' = v*(u^2 + v^2)\nv' = -u*(u^2 + v^2)", "initial = { u = 0, v = [1, 1.05] }"), "1");
  const auto u = [](const Real& r) { return r * sin(r * r); };
  for (const bool chebyshev : {false, true}) {
    for (const bool ellipsoid : {false, true}) {
      const Settings settings{.variables = 1, .degree = 3, .chebyshev = chebyshev, .ellipsoid = ellipsoid};
      expect_around(last_range(system, settings), u(1), u(Real("1.05")), 2e-3);
    }
  }
}

TEST(Simulate, ReachesARowFarBeyondWhatBoundsDo) {
  v1::SimulateRequest request;
  *request.mutable_job() = model("x' = -sin(t)*cosh(x - cos(t)) + 40*cos(40*t)*(x - cos(t))", "initial.x = 1");
  request.mutable_times()->mutable_until()->set_text("100");
  const Interrupt never;
  Engine engine({}, never);
  const Simulation result = simulate(make_simulation(request).system, engine);
  ASSERT_EQ(result.values.size(), 2U);
  EXPECT_NEAR(result.values[1], std::cos(100), 1e-4);
}

TEST(Simulate, AFirstRowOfZerosMayErrByRounding) {
  v1::SimulateRequest request;
  *request.mutable_job() = job("equations = 'y = 1 - exp(-t)'\nerrors.y.abs = 1", "t,y\n0,0\n1,0\n");
  request.mutable_times()->mutable_until()->set_text("1");
  request.mutable_times()->mutable_every()->set_text("1");
  const Interrupt never;
  Engine engine({}, never);
  EXPECT_THAT(simulate(make_simulation(request).system, engine).values,
              testing::Pointwise(testing::DoubleNear(1e-14), {0.0, 1 - std::exp(-1)}));
}

struct Paper {
  const char *name, *until;
  int pieces, column;
  double lo, hi;  ///< attained by simulations
  double ratio;
};

class SharedEnclosure : public testing::TestWithParam<Paper> {};

TEST_P(SharedEnclosure, HoldsTheSimulatedSpreadClosely) {
  const Paper& paper = GetParam();
  const auto path = std::filesystem::path(PAVIOR_SHARED "/enclosures") / (paper.name + std::string(".toml"));
  if (!exists(path)) GTEST_SKIP() << "the shared folder is absent";
  const double excess = (paper.ratio - 1) * (paper.hi - paper.lo) + 1e-4;
  expect_ends_around(read_job(path, false).job, paper.until, paper.column, paper.lo, paper.hi, excess, std::nullopt,
                     paper.pieces);
}

INSTANTIATE_TEST_SUITE_P(All, SharedEnclosure,
                         testing::Values(Paper{"friction_2", "2", 1024, 1, 0, 0, 1},
                                         Paper{"friction_1", "10", 1024, 1, 0.2749, 0.3794, 1.5},
                                         Paper{"double_pendulum", "2", 1, 0, -1.219175, -1.076632, 1.01},
                                         Paper{"double_pendulum", "5", 1024, 0, -1.40649, -0.59155, 2},
                                         Paper{"microalgae", "10", 1024, 7, 46.8591, 47.1173, 2},
                                         Paper{"thermal13_wide", "500", 1024, 11, 7.88548, 8.43502, 1.2}),
                         [](const auto& info) { return info.param.name + ("_" + std::string(info.param.until)); });

}  // namespace
}  // namespace pavior::test
