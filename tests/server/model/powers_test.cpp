// Roots and fractional powers whose base starts at zero.
#include <gmock/gmock.h>

#include <cmath>
#include <fstream>

#include "server/analysis/simulation.h"
#include "server/model/request/tabulation.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

v1::Job power_job(const std::string& equations, const std::string& rest, const std::string& csv = "") {
  return job(fmt::format("equations = '''\n{}\n'''\n{}", equations, rest), csv);
}

// y(1) = 1/(n + 1), with or without a derivative at the start.
TEST(Powers, AnExponentIsFoundFromAStartAtZero) {
  for (const char* equations : {"x' = 1\ny' = x^n", "x' = 0\ny' = (x + t)^n"}) {
    for (const double y : {0.4, 0.6}) {
      const std::string rest = "parameters.n = [0.3, 4]\ninitial = { x = 0, y = 0 }\nerrors.y.abs = 0.02";
      expect_range(solved(power_job(equations, rest + "\nsearch.gap = 0.02", fmt::format("t,y\n1,{}\n", y))), 0,
                   1 / (y + 0.02) - 1, 1 / (y - 0.02) - 1);
    }
  }
}

TEST(Powers, AnOutputMayBeMeasuredAtZero) {
  expect_range(solved(power_job("x' = 1\ny = x^n",
                                "parameters.n = [0.3, 4]\ninitial.x = 0\nerrors.y.abs = 0.1\nsearch.gap = 0.02",
                                "t,y\n0,0\n2,3\n")),
               0, std::log2(2.9), std::log2(3.1));
}

// y(2) = 4^n with the dose, and zero in the control.
TEST(Powers, AStateMayRestAtZeroUntilADose) {
  std::ofstream(scratch_folder() / "runs.csv") << "run,t,y\ncontrol,2,0\ndosed,2,8\n";
  expect_range(solved(whole_job("equations = \"x' = 0\\ny' = x^n + 0*d^n\"\nparameters.n = [0.3, 4]\n"
                                "initial = { x = 0, y = 0 }\nerrors.y.abs = 0.5\nsearch.gap = 0.02\n"
                                "data.file = 'runs.csv'\ndoses = [{ to = 'x', amount = 'd', at = [1] }]\n"
                                "experiments.control = { constants.d = 0, data.where.run = 'control' }\n"
                                "experiments.dosed = { constants.d = 4, data.where.run = 'dosed' }")),
               0, std::log2(7.5) / 2, std::log2(8.5) / 2);
}

TEST(Powers, AGuardedPowerOfZeroIsZero) {
  const Solved result =
      solved(power_job("y' = max(k, 0)^(k + 2)",
                       "parameters.k = [-1, 2]\ninitial.y = 0\nerrors.y.abs = 1\nsearch.gap = 0.02", "t,y\n1,0\n"));
  expect_range(result, 0, -1, 1);
}

// In each, x^1.3 has no value at some time before 2, so that nothing may be called a fit.
TEST(Powers, ABaseThatMayGoBelowZeroStaysUndefined) {
  std::ofstream(scratch_folder() / "feed.csv") << "t,u\n0,0\n1,-1\n2,-1\n";
  constexpr std::pair<const char*, const char*> kCases[] = {
      {"x' = -1", "initial = { x = 1, y = 0 }"},
      {"x' = -k", "initial = { x = 1, y = 0 }"},
      {"-x' = 1", "initial = { x = 1, y = 0 }"},
      {"x' = min(x, -1)", "initial = { x = 1, y = 0 }"},
      {"x' = max(-k, -1)", "initial = { x = 1, y = 0 }"},
      {"x' = -sqrt(x + 1)", "initial = { x = 1, y = 0 }"},
      {"x' = -sqrt(z)\nz' = 0", "initial = { x = 1, y = 0, z = 1 }"},
      {"x' = 0", "initial = { x = -1, y = 0 }"},
      {"x' = 0", "initial = { x = [-1, 1], y = 0 }"},
      {"x' = z\nz' = -2", "initial = { x = 1, y = 0, z = 0 }"},
      {"x' = z'\nz' = -2", "initial = { x = 1, y = 0, z = 0 }"},
      {"x' = 0", "initial = { x = 1, y = 0 }\ndoses = [{ to = 'x', amount = -2, at = [1] }]"},
      {"x' = u", "initial = { x = 0.5, y = 0 }\ninputs.u = { file = 'feed.csv', between = 'hold' }"},
      {"x' = t", "t0 = -2\ninitial = { x = 1, y = 0 }"},
      {"0 = x + t - 1", "initial.y = 0\nalgebraic.x = [0, 2]"},
  };
  for (const auto& [equations, rest] : kCases) {
    const Solved result =
        solved(power_job(fmt::format("{}\ny' = k + x^1.3", equations),
                         fmt::format("parameters.k = [1, 2]\nerrors.y.abs = 1000\n{}", rest), "t,y\n2,0\n"));
    EXPECT_EQ(result.census.inner.boxes, 0) << equations << "\n" << rest;
    EXPECT_EQ(result.census.boundary.volume, 1) << equations << "\n" << rest;
  }
}

TEST(Powers, ZeroHasNoPowerAtOrBelowZero) {
  for (const char* equations : {"y = 0^n", "y = (t - t*t)^n", "y = abs(t - 1)^n"}) {
    const Solved result = solved(power_job(equations, "parameters.n = [-2, -1]\nerrors.y.abs = 1000", "t,y\n1,0\n"));
    EXPECT_EQ(result.census.inner.boxes, 0) << equations;
  }
}

TEST(Powers, OneThatIsWrittenDoesNotDefineALogarithmOfZero) {
  for (const char* equations : {"y' = 1 + exp(p*log(s))\nunused = s^p", "y' = 1 + exp(p*log(s)) - s^p"}) {
    const Solved result =
        solved(power_job(std::string("s' = 0\n") + equations,
                         "parameters.p = [1, 2]\ninitial = { s = 0, y = 0 }\nerrors.y.abs = 0.1", "t,y\n1,1\n"));
    EXPECT_EQ(result.census.inner.boxes, 0) << equations;
    EXPECT_EQ(result.census.boundary.volume, 1) << equations;
  }
}

TEST(Powers, ATimedSwitchMayLeaveABaseOfZero) {
  const std::pair<const char*, double> cases[] = {{"max(-t, 0)^1.3", 0},
                                                  {"max(-t, 0)^(1 + p)", 0},
                                                  {"sqrt(piecewise(t < 0, 2, 0))", 0},
                                                  {"max(0.5 - t, 0)^1.3", std::pow(0.5, 2.3) / 2.3}};
  for (const auto& [term, integral] : cases) {
    SCOPED_TRACE(term);
    expect_range(
        solved(power_job(std::string("y' = p + ") + term,
                         "parameters.p = [0, 2]\ninitial.y = 0\nerrors.y.abs = 0.1\nsearch.gap = 0.02", "t,y\n1,1\n")),
        0, 0.9 - integral, 1.1 - integral);
  }
}

TEST(Powers, ASimulationLeavesZero) {
  const Interrupt never;
  Engine engine({}, never);
  for (const double n : {0.5, 0.7, 1.7}) {
    v1::SimulateRequest request;
    *request.mutable_job() =
        power_job(fmt::format("x' = 1\ny' = x^{0}\nz = 1 - exp(-x^{0})", n), "initial = { x = 0, y = 0 }");
    request.mutable_times()->mutable_until()->set_text("1");
    request.mutable_times()->mutable_every()->set_text("1");
    const Simulation result = simulate(make_simulation(request).system, engine);
    ASSERT_GE(result.values.size(), 4U) << n;
    EXPECT_NEAR(result.values[result.values.size() / 2 + 1], 1 / (n + 1), 1e-4) << n;
  }
}

}  // namespace
}  // namespace pavior::test
