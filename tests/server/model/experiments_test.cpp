// Experiments, inputs, doses, limits of detection and logarithmic priors, against closed forms.
#include <gmock/gmock.h>

#include <cmath>
#include <fstream>

#include "common/paving.h"
#include "server/analysis/enclosure.h"
#include "server/model/request/tabulation.h"
#include "server/service/calls/solve_events.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using testing::HasSubstr;

void write_table(const char* name, const std::string& text) { std::ofstream(scratch_folder() / name) << text; }

TEST(Experiments, TwoThatEachLeaveAParameterOpenPinItDownTogether) {
  // y = exp(-(a + b c) t), so one experiment only tells a + b c.
  write_table("runs.csv", "run,t,y\nlow,1,0.5\nhigh,2,0.1\n");
  const std::string common =
      "equations = \"y' = -(a + b*c)*y\"\nparameters = { a = [0, 1], b = [0.1, 0.3] }\ninitial.y = 1\nerrors.y.abs = "
      "0.01\n"
      "search.gap = 0.005\ndata.file = 'runs.csv'\n";
  const std::string low = "experiments.low = { constants.c = 1, data.where.run = 'low' }\n";
  const std::string high = "experiments.high = { constants.c = 3, initial.y = 1.1, data.where.run = 'high' }\n";
  for (const std::string& alone : {low, high})
    EXPECT_GT(width(solved(whole_job(common + alone)).census.inner.hull[1]), 0.1999);
  const Bounds first{-std::log(0.51), -std::log(0.49)}, second{-std::log(0.11 / 1.1) / 2, -std::log(0.09 / 1.1) / 2};
  const Solved both = solved(whole_job(common + low + high));
  expect_range(both, 1, (second.lo - first.hi) / 2, (second.hi - first.lo) / 2);
  expect_range(both, 0, (3 * first.lo - second.hi) / 2, (3 * first.hi - second.lo) / 2);
}

TEST(Experiments, WhatOneWouldDoAfterItsEndDoesNotCount) {
  write_table("runs.csv", "run,t,y\nfast,0.5,2\nslow,5,0.2\n");
  const Solved result =
      solved(whole_job("equations = \"y' = k*y^2\"\nparameters.k = [0.5, 1.5]\nerrors.y.rel = 0.1\nsearch.gap = "
                       "0.01\ndata.file = 'runs.csv'\n"
                       "experiments.fast = { initial.y = 1, data.where.run = 'fast' }\n"
                       "experiments.slow = { initial.y = 0.1, data.where.run = 'slow' }"));
  expect_range(result, 0, 2 * (1 - 1 / 1.8), 2 * (1 - 1 / 2.2));
}

TEST(Experiments, OneRulesOutWhereAnotherCannotBeIntegrated) {
  // For k > 1 the first blows up before any measurement.
  write_table("runs.csv", "run,t,y\nfast,1,2\nslow,2,0.0101\n");
  const Solved result =
      solved(whole_job("equations = \"y' = k*y^2\"\nparameters.k = [0, 20]\nerrors.y.rel = 0.01\nsearch.gap = "
                       "0.01\ndata.file = 'runs.csv'\n"
                       "experiments.fast = { initial.y = 1, data.where.run = 'fast' }\n"
                       "experiments.slow = { initial.y = 0.01, data.where.run = 'slow' }"));
  EXPECT_LT(result.census.hull[0].hi, 1.1);
}

TEST(Experiments, ShareTheJobsUncertainConstantsButNotTheirOwn) {
  write_table("runs.csv", "run,t,y\na,1,1\nb,1,1\n");
  const auto uncertain = [](const std::string& own) {
    return make_problem(
               whole_job("equations = \"y' = k*c\"\nparameters.k = [0, 2]\nconstants.c = [1, 2]\ninitial.y = 0\n"
                         "errors.y.abs = 1\ndata.file = 'runs.csv'\nexperiments.a = {}\nexperiments.b = {" +
                         own + "}"))
        .system.uncertain;
  };
  EXPECT_EQ(uncertain(""), 1);
  EXPECT_EQ(uncertain("constants.c = [1, 2]"), 2);
}

TEST(Experiments, MayBeAlgebraicAndImplicit) {
  // z = c x and x' + y' = -k z with y' = x', so x = exp(-k c t / 2).
  write_table("runs.csv", "run,t,z\na,2,0.5\nb,1,1\n");
  const Solved result =
      solved(whole_job("equations = \"x' + y' = -k*z\\ny' - x' = 0\\n0 = z - c*x\"\nparameters.k = [0.1, 2]\ninitial = "
                       "{ x = 1, y = 0 }\n"
                       "algebraic.z = [0, 3]\nerrors.z.abs = 0.02\nsearch.gap = 0.01\ndata.file = 'runs.csv'\n"
                       "experiments.a = { constants.c = 1, data.where.run = 'a' }\nexperiments.b = { constants.c = 2, "
                       "data.where.run = 'b' }"));
  expect_range(result, 0, -std::log(0.51), -std::log(0.49));
}

/// Row by row, every half unit of time up to 4.
std::vector<Bounds> enclosed_to_4(const v1::Job& model, Method method) {
  v1::EncloseRequest request;
  *request.mutable_job() = model;
  request.mutable_times()->mutable_until()->set_text("4");
  request.mutable_times()->mutable_every()->set_text("0.5");
  const Interrupt never;
  Engine engine({}, never);
  return enclose(make_enclosure(request).system, method, 1, engine).values;
}

void expect_bands(const std::string& toml, const std::function<Bounds(double)>& exact, double slack) {
  for (const Method method : kMethods) {
    const std::vector<Bounds> rows = enclosed_to_4(job(toml), method);
    ASSERT_EQ(rows.size(), 9U) << name_of(method);
    for (int i = 0; i < 9; ++i) {
      const Bounds truth = exact(i / 2.0);
      EXPECT_TRUE(rows[i].lo <= truth.lo + 1e-14 && truth.hi - 1e-14 <= rows[i].hi) << name_of(method) << " row " << i;
      EXPECT_LE(width(rows[i]), width(truth) * (1 + slack) + 1e-7) << name_of(method) << " row " << i;
    }
  }
}

TEST(Inputs, AreHeldOrInterpolatedAndKeepTheirLastValue) {
  write_table("pump.csv", "t,u\n1.25,-2\n-1,3\n0,1\n3.25,2\n");
  const std::string model = "equations = \"y' = u\"\ninitial.y = 0\ninputs.u = { file = 'pump.csv', between = ";
  const auto within = [](double t, double from, double to) { return std::clamp(t, from, to) - from; };
  expect_bands(
      model + "'hold' }",
      [&](double t) {
        const double y = within(t, 0, 1.25) - 2 * within(t, 1.25, 3.25) + 2 * within(t, 3.25, 4);
        return Bounds{y, y};
      },
      0);
  expect_bands(
      model + "'linear', abs = 0.1 }",
      [&](double t) {
        const double a = within(t, 0, 1.25), b = within(t, 1.25, 3.25),
                     y = a - 1.2 * a * a - 2 * b + b * b + 2 * within(t, 3.25, 4);
        return Bounds{y - 0.1 * t, y + 0.1 * t};
      },
      2.1);
}

TEST(Inputs, MayErrDifferentlyInEachRow) {
  // An error that stayed the same would cancel at t = 2.
  write_table("pump.csv", "t,u\n0,0\n1,0\n2,0\n");
  expect_bands(
      "equations = \"y' = piecewise(t < 1, u, -u)\"\ninitial.y = 0\ninputs.u = { file = 'pump.csv', between = 'hold', "
      "abs = 1 }",
      [](double t) {
        return Bounds{-t, t};
      },
      0.01);
}

TEST(Inputs, AHeldValueCountsFromItsOwnRowOn) {
  const Solved result =
      solved(job("equations = \"y = k*u\"\nparameters.k = [0, 5]\ninputs.u.between = 'hold'\nerrors.y.abs = "
                 "0.1\nsearch.gap = 0.01",
                 "t,u,y\n0,1,2\n1,4,8\n"));
  expect_range(result, 0, 7.9 / 4, 8.1 / 4);
}

// In each, y(30) = exp(-1)/V, and the Jacobian depends on nothing but a schedule.
TEST(Inputs, MayChangeTheJacobianFromStopToStop) {
  write_table("pump.csv", "t,flow\n0,1\n1,0\n");
  write_table("runs.csv", "run,t,y\na,1,1.84\nb,30,0\nc,30,1.84\n");
  const std::string common =
      "parameters.V = [0.1, 8]\ninitial.y = '1/V'\nerrors.y.abs = 0.02\nsearch.gap = 0.01\ndata.file = 'runs.csv'\n";
  const std::string last = "data.where.run = 'c'\n";
  for (const std::string& rest :
       {last + "equations = \"y' = -flow*y\"\ninputs.flow = { file = 'pump.csv', between = 'hold' }",
        last + "equations = \"y' = -piecewise(t < 1, 1, 0)*y\"",
        std::string(
            "equations = \"y' = -y\"\nexperiments.a.data.where.run = 'a'\nexperiments.b.data.where.run = 'b'")}) {
    SCOPED_TRACE(rest);
    expect_range(solved(whole_job(common + rest)), 0, std::exp(-1) / 1.86, std::exp(-1) / 1.82);
  }
}

TEST(Inputs, AnErrorIsNotDampedByAFlowThatHasStopped) {
  write_table("pump.csv", "t,flow,w\n0,10,0\n0.1,0,0\n");
  const Solved result =
      solved(job("equations = \"y' = b + w - flow*y\"\nparameters.b = [0, 2]\ninitial.y = 0\nerrors.y.abs = 0.2\n"
                 "inputs.flow = { file = 'pump.csv', between = 'hold' }\n"
                 "inputs.w = { file = 'pump.csv', between = 'hold', abs = 0.1 }",
                 "t,y\n10.1,10\n"));
  const double gain = 10 + (1 - std::exp(-1)) / 10;
  EXPECT_EQ(result.census.inner.boxes, 0);
  EXPECT_TRUE(result.census.hull[0].lo <= 9.8 / gain - 0.1 && 10.2 / gain + 0.1 <= result.census.hull[0].hi);
}

TEST(Switches, OnExactValuesAreDecidedAsWritten) {
  write_table("pump.csv", "t,u\n0,0\n1,0.1\n2,0\n3,-1\n");
  const std::string rest = "constants = { c = 0, k = [1, 2] }\ninputs.u = { file = 'pump.csv', between = 'hold' }\n";
  // The value on each of four spans.
  const std::pair<const char*, std::array<double, 4>> cases[] = {
      {"piecewise(u > 0, 5, 1)", {1, 5, 1, 1}},
      {"piecewise(u >= 0, 5, 1)", {5, 5, 5, 1}},
      {"piecewise(3*u <= 0.3, 5, 1)", {5, 5, 5, 5}},
      {"piecewise(u < 0.1, 5, 1)", {5, 1, 5, 5}},
      {"sign(u)", {0, 1, 0, -1}},
      {"max(u, 0)", {0, 0.1, 0, 0}},
      {"piecewise(k*u > 0, 5, 1)", {1, 5, 1, 1}},
      {"piecewise(k*u >= 0, 5, 1)", {5, 5, 5, 1}},
      {"sign(k*u)", {0, 1, 0, -1}},
      {"piecewise(u > 0, 1/u, 2)", {2, 10, 2, 2}},
      {"piecewise(max(t - 2, 0) > 0, 5, 1)", {1, 1, 5, 5}},
      {"piecewise(abs(t - 2) < 1, 5, 1)", {1, 5, 5, 1}},
      {"piecewise(c > 0, log(c), c <= 0, 2, 1/c)", {2, 2, 2, 2}}};
  for (const auto& [rate, values] : cases) {
    SCOPED_TRACE(rate);
    const auto integral = [&values = values](double t) {
      double y = 0;
      for (int i = 0; i < 4; ++i) y += values[i] * std::clamp(t - i, 0.0, 1.0);
      return Bounds{y, y};
    };
    expect_bands(fmt::format("equations = \"y' = {}\"\ninitial.y = 0\n{}", rate, rest), integral, 0);
  }
}

TEST(Switches, OnTimeAreDecidedAtThatVeryTime) {
  const std::pair<const char*, const char*> cases[] = {{"piecewise(t < 0.1, 1, 2)", "0,1\n0.1,2\n1,2"},
                                                       {"piecewise(t <= 0.1, 1, 2)", "0,1\n0.1,1\n1,2"},
                                                       {"piecewise(t > 0, 1, 2)", "0,2\n0.1,1"},
                                                       {"2 + sign(t - 0.1)", "0,1\n0.1,2\n1,3"},
                                                       {"piecewise(abs(t - 0.1) > 0, 1, 2)", "0,1\n0.1,2\n1,1"},
                                                       {"x", "0,2\n1,3"}};
  for (const auto& [value, rows] : cases) {
    SCOPED_TRACE(value);
    expect_range(solved(job(fmt::format("equations = \"x' = 1\\ny = k + {}\"\ninitial.x = 'piecewise(t > 0, 7, 2)'\n"
                                        "parameters.k = [-3, 3]\nerrors.y.abs = 0.1\nsearch.gap = 0.01",
                                        value),
                            fmt::format("t,y\n{}\n", rows))),
                 0, -0.1, 0.1);
  }
}

TEST(Switches, StayUndefinedWithTheirCondition) {
  const Solved result =
      solved(job("equations = 'y = k + piecewise(t + 0*log(k - 5) > 0, 1, 2)'\nparameters.k = [0, 1]\nerrors.y.abs = 9",
                 "t,y\n1,1\n"));
  EXPECT_EQ(result.census.inner.boxes, 0);
}

constexpr const char* kDosed =
    "equations = \"y' = -y\"\nparameters.F = [0.5, 1]\ninitial.y = 0\n"
    "doses = [{ to = 'y', amount = '2*F', at = 0, every = 1.5, count = 2 }, { to = 'y', amount = 3, at = [1.5, 2.75] "
    "}]\n";

double dosed(double F, double t) {
  const auto after = [&](double time) { return t > time ? std::exp(time - t) : 0; };
  return 2 * F * (after(0) + after(1.5)) + 3 * (after(1.5) + after(2.75));
}

TEST(Doses, AddToAStateAfterAMeasurementAtTheSameTime) {
  std::string fixed = kDosed;
  fixed.replace(fixed.find("[0.5, 1]"), 8, "[0.7, 0.7]");
  expect_bands(
      fixed,
      [](double t) {
        return Bounds{dosed(0.7, t), dosed(0.7, t)};
      },
      0);
  const Solved result =
      solved(job(kDosed + std::string("errors.y.abs = 0.01\nsearch.gap = 0.01"), "t,y\n0,0\n1.5,0.3\n"));
  expect_range(result, 0, 0.29 / dosed(1, 1.5), 0.31 / dosed(1, 1.5));
}

TEST(Schedules, BadOnesAreNamed) {
  write_table("pump.csv", "t,u,late\n0,1,\n1,2,1\n1,3,1\n1,4,1\n");
  const auto refused = [](const std::string& more) {
    return refusal(
        [&] { make_problem(job("parameters.k = [1, 2]\ninitial.y = 1\nerrors.y.abs = 1\n" + more, "t,y\n2,1\n")); });
  };
  const std::string plain = "equations = \"y' = -k*y\"\n", pump = "inputs.u = { file = 'pump.csv', between = 'hold'";
  EXPECT_THAT(refused(plain + pump + " }"),
              HasSubstr("pump.csv:5: the input 'u' has another value for this time on line 4"));
  EXPECT_THAT(refused(plain + pump + ", column = 'late' }"), HasSubstr("needs a value at or before t0"));
  EXPECT_THAT(refused(plain + "inputs.u.file = 'pump.csv'"), HasSubstr("between = \"hold\" or \"linear\""));
  EXPECT_THAT(refused(plain + "doses = [{ to = 'Y', amount = 1, at = 1 }]"), HasSubstr("did you mean 'y'"));
  EXPECT_THAT(refused(plain + "doses = [{ to = 'y', amount = 'y', at = 1 }]"), HasSubstr("not on the state 'y'"));
  EXPECT_THAT(refused(plain + "doses = [{ to = 'y', amount = 1, at = -1 }]"), HasSubstr("before t0"));
  EXPECT_THAT(refused(plain + "doses = [{ to = 'y', amount = 1, at = 1, every = 1, count = 1e9 }]"),
              HasSubstr("at most 100000 doses"));
  EXPECT_THAT(
      refused(
          "equations = \"y' = -k*z\\n0 = z - y\"\nalgebraic.z = [0, 2]\ndoses = [{ to = 'y', amount = 1, at = 1 }]"),
      HasSubstr("cannot hold a dosed state"));
}

TEST(Measurements, BeyondALimitBoundOneSideAndARowMayHaveItsOwnBound) {
  for (const char* goal : {"gap = 0.01", "hull_tolerance = 0.005"}) {
    const std::string model =
        fmt::format("equations = \"y' = -k*y\"\nparameters.k = [0, 9]\ninitial.y = 1\nsearch.{}\n", goal);
    expect_range(solved(job(model + "errors.y.abs = 0.01", "t,y\n1,> 0.2\n4,<0.05\n")), 0, -std::log(0.06) / 4,
                 -std::log(0.19));
    expect_range(solved(job(model + "errors.y = { abs_column = 'e', rel = 0.1 }", "t,y,e\n1,0.5,0.05\n2,0.2,0.01\n")),
                 0, -std::log(0.23) / 2, -std::log(0.17) / 2);
  }
}

TEST(LogScale, FacesKeepThePromiseAndTileTheRange) {
  for (const char* measured : {"0.5", ">0.5"}) {
    const Solved result =
        solved(job("equations = \"y' = -k*y\"\nparameters.k = { range = [3e-9, 70], scale = 'log' }\ninitial.y = 1\n"
                   "errors.y.abs = 0.1\nsearch.gap = 0.001",
                   fmt::format("t,y\n100,{}\n", measured)));
    const Bounds exact{measured[0] == '>' ? enclose(Rational(3, 1000000000)).lo : -std::log(0.6) / 100,
                       -std::log(0.4) / 100};
    v1::Accepted accepted;
    describe_job(result.problem, accepted);
    Bounds hull{};
    const std::string bytes(result.outcome.tree.begin(), result.outcome.tree.end());
    Paving(accepted).boxes(bytes, [&](const tree::Box& box, bool inner) {
      EXPECT_TRUE(hull.hi == 0 || box[0].lo == hull.hi);
      EXPECT_TRUE(!inner || (exact.lo <= box[0].lo && box[0].hi <= exact.hi));
      hull = {hull.hi == 0 ? box[0].lo : hull.lo, box[0].hi};
    });
    EXPECT_TRUE(hull.lo <= exact.lo && exact.hi <= hull.hi && result.problem.prior[0].lo <= hull.lo);
    EXPECT_LT(std::log(hull.hi / hull.lo), 1.002 * std::log(exact.hi / exact.lo));
  }
}

TEST(LogScale, TheModelAllowsForTheRoundingOfAFace) {
  const Problem problem = make_problem(
      job("equations = 'y = k'\nparameters.k = { range = [0.3, 7], scale = 'log' }\nerrors.y.abs = 1", "t,y\n0,1\n"));
  const auto holds = [](Bounds range, long double x) { return range.lo < x && x < range.hi; };
  const std::vector<Bounds>& inputs = problem.system.inputs;
  EXPECT_TRUE(holds(inputs[0], std::log10(0.3L)) && holds(inputs[0], std::log10(7.0L)));
  EXPECT_TRUE(holds(inputs[1], std::log(10.0L)));
  EXPECT_TRUE(holds(inputs[2], 1 - 0x1p-53L) && holds(inputs[2], 1 + 0x1p-53L));
}

}  // namespace
}  // namespace pavior::test
