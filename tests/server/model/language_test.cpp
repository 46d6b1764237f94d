// Functions, conditions, reactions, infusions, set states and steady states, against closed forms.
#include <gmock/gmock.h>

#include <cmath>
#include <fstream>
#include <numbers>

#include "server/analysis/enclosure.h"
#include "server/analysis/simulation.h"
#include "server/model/request/tabulation.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using FunctionOfTime = std::function<double(double t)>;

std::string with_equations(const std::string& equations, const std::string& rest) {
  return fmt::format("equations = '''\n{}\n'''\n{}\n", equations, rest);
}

template <class Request>
Request table_request(const std::string& toml, const std::string& output) {
  Request request;
  *request.mutable_job() = job(toml);
  request.add_outputs()->set_text(output);
  request.mutable_times()->mutable_until()->set_text("2");
  request.mutable_times()->mutable_every()->set_text("0.5");
  return request;
}

/// Each method bounds the output tightly at t = 0, 0.5, ..., 2.
void expect_solution(const std::string& equations, const std::string& rest, const std::string& output,
                     const FunctionOfTime& exact, std::span<const Method> methods = kMethods) {
  SCOPED_TRACE(equations + "\n" + rest + "\n" + output);
  const Tabulation table = make_enclosure(table_request<v1::EncloseRequest>(with_equations(equations, rest), output));
  const Interrupt never;
  Engine engine({}, never);
  for (const Method method : methods) {
    const std::vector<Bounds> rows = enclose(table.system, method, 1, engine).values;
    ASSERT_EQ(rows.size(), 5U) << name_of(method);
    for (int i = 0; i < 5; ++i) {
      const double truth = exact(i / 2.0), rounding = 1e-14 * (1 + std::abs(truth));
      EXPECT_TRUE(rows[i].lo <= truth + rounding && truth - rounding <= rows[i].hi && width(rows[i]) < 1e-6)
          << name_of(method) << " row " << i << ": " << truth << " in " << rows[i].lo << ", " << rows[i].hi;
    }
  }
}

std::string refusal_of(const std::string& equations, const std::string& rest) {
  return refusal([&] { make_enclosure(table_request<v1::EncloseRequest>(with_equations(equations, rest), "t")); });
}

struct Refused {
  const char *equations, *rest, *cause;
};

void expect_refusals(std::initializer_list<Refused> cases) {
  for (const auto& [equations, rest, cause] : cases)
    EXPECT_THAT(refusal_of(equations, rest), testing::HasSubstr(cause)) << equations << "\n" << rest;
}

double decay(double t) { return std::exp(-t); }

TEST(Functions, AgreeWithTheLibraryAlongASolution) {
  struct Case {
    const char* name;
    double start;
    double (*value)(double);
  };
  const Case cases[] = {{"ln", 0.5, [](double x) { return std::log(x); }},
                        {"log2", 0.5, [](double x) { return std::log2(x); }},
                        {"asin", -0.9, [](double x) { return std::asin(x); }},
                        {"arccos", -0.9, [](double x) { return std::acos(x); }},
                        {"asinh", -40, [](double x) { return std::asinh(x); }},
                        {"asinh", -0.5, [](double x) { return std::asinh(x); }},
                        {"acosh", 1.1, [](double x) { return std::acosh(x); }},
                        {"atanh", -0.7, [](double x) { return std::atanh(x); }},
                        {"sec", 0, [](double x) { return 1 / std::cos(x); }},
                        {"csc", 1, [](double x) { return 1 / std::sin(x); }},
                        {"cot", 1, [](double x) { return 1 / std::tan(x); }},
                        {"sech", -1, [](double x) { return 1 / std::cosh(x); }},
                        {"csch", 1, [](double x) { return 1 / std::sinh(x); }},
                        {"coth", 1, [](double x) { return 1 / std::tanh(x); }},
                        {"asec", -4, [](double x) { return std::acos(1 / x); }},
                        {"acsc", 2, [](double x) { return std::asin(1 / x); }},
                        {"acot", -3, [](double x) { return std::atan(1 / x); }},
                        {"asech", 0.1, [](double x) { return std::acosh(1 / x); }},
                        {"acsch", -3, [](double x) { return std::asinh(1 / x); }},
                        {"acoth", 2, [](double x) { return std::atanh(1 / x); }}};
  for (const Case& c : cases) {
    expect_solution("x' = 0.4", fmt::format("initial.x = {}", c.start), fmt::format("{}(x)", c.name),
                    [&](double t) { return c.value(c.start + 0.4 * t); });
  }
}

TEST(Functions, OfConstantsReachTheEndsOfTheirDomains) {
  const std::pair<const char*, double> cases[] = {
      {"acos(-1)", std::numbers::pi},       {"asin(1)", std::numbers::pi / 2}, {"acosh(1)", 0},     {"pow(-2, 3)", -8},
      {"floor(-2.5) + 10*ceil(-2.5)", -23}, {"factorial(ceil(sqrt(16)))", 24}, {"e^2", std::exp(2)}};
  for (const auto& c : cases) expect_solution("y = 0", "", c.first, [&](double) { return c.second; });
  expect_refusals({{"y = asin(2)", "", "outside a function's domain"},
                   {"y = acosh(-3)", "", "outside a function's domain"},
                   {"y = floor(t)", "", "'floor' needs an exact constant"},
                   {"y = factorial(0.5)", "", "a whole number"}});
}

TEST(Functions, OfTheJobMayCallEachOtherAndShadowNames) {
  expect_solution("x' = -twice(half(x))\nhalf(k) = k*share\ntwice(x) = x/half(one())\nshare = k/6\none() = 1",
                  "constants.k = 3\ninitial.x = 1", "x", decay);
  expect_refusals({{"f(x) = g(x)\ng(x) = f(x)", "", "circular definition: f -> g -> f"},
                   {"f(x) = x\ny = f(1, 2)", "", "'f' takes 1 argument"},
                   {"f(x, x) = x", "", "two arguments have the name 'x'"}});
}

TEST(Conditions, CombineAsInLogic) {
  const std::pair<const char*, std::array<int, 5>> cases[] = {{"t > 0 and t <= 1", {0, 1, 1, 0, 0}},
                                                              {"0.5 <= t < 1.5", {0, 1, 1, 0, 0}},
                                                              {"t < 0.5 or t == 1 or t > 1.5", {1, 0, 1, 0, 1}},
                                                              {"not t != 1.5", {0, 0, 0, 1, 0}},
                                                              {"not t > 1 and t > 0 or false", {0, 1, 1, 0, 0}},
                                                              {"t == 0 || t > 1 && !(t == 2)", {1, 0, 0, 1, 0}},
                                                              {"xor(t > 0, t > 0.5, late)", {0, 1, 0, 1, 1}},
                                                              {"x > 0.2 and log(x) < 0.1", {0, 1, 1, 0, 0}},
                                                              {"true", {1, 1, 1, 1, 1}}};
  for (const auto& c : cases) {
    const auto truth = [&](double t) { return c.second[static_cast<int>(2 * t)]; };
    for (const std::string& output : {std::string(c.first), fmt::format("piecewise({}, 3, 2) - 2", c.first)})
      expect_solution("x' = 1\nlate = t > 1", "initial.x = 0", output, truth);
  }
  expect_refusals({{"y = piecewise(t, 1, 0)", "", "write x != 0"}, {"y = t > 1 and 2", "", "needs a condition"}});
}

TEST(Spellings, OfOtherToolsWork) {
  for (const char* equation : {"dx/dt = -x", "d/dt(x) = -x", "d/dt x = -x", "2*d(x)/dt = -2*x;", "x'(t) = -x(t)",
                               "x' = -e^ln(x)", "k(t) := x\nx' = -k(t)"})
    expect_solution(std::string(equation) + "\nx(0) = 1", "", "x", decay);
}

TEST(Spellings, LeaveTheJobItsOwnNames) {
  expect_solution("x' = -dx/dt*e^2*not*(and - pow)*x\ndt = 4",
                  "initial.x = 1\nconstants = { dx = 1, e = 2, not = 1, and = 3, pow = 2 }", "x", decay);
}

TEST(Spellings, OrGetTheirCure) {
  expect_refusals({{"x' = 2x", "", "write '2*x'"},
                   {"x' = (1 + 2x)", "", "write '2*x'"},
                   {"x' = 2(x + 1)", "", "write '2*(...)'"},
                   {"x' = \u2212x", "", "write a minus as '-'"},
                   {"d2x/dt2 = -x", "", "a second derivative needs a state of its own"},
                   {"dxdt = -1", "initial.x = 1", "write that as x' = ..."},
                   {"x' = 1", "initial.'x(0)' = 1", "write x = ..."},
                   {"x' = 1\nx(1) = 1", "", "initial values are those at t0 = 0"},
                   {"x' = -x(t - 1)", "", "a state cannot be read at another time"},
                   {"x' = e*x", "", "write exp(1)"},
                   {"x' = piecewise(t = 1, 1, 0)", "", "a test for equality is '=='"},
                   {"x' = ifelse(t > 1, 1, 0)", "", "write piecewise("},
                   {"x' = log(x, 2)", "", "write log(x)/log(base)"}});
}

TEST(Reactions, FollowMassActionOrTheirRateLaw) {
  const std::string start = "initial = { A = 1, B = 0 }\nconstants = { k = 1, X = 3 }";
  for (const char* reaction :
       {"A -> B: k", "A -> B: k*A", "A -> B: v\nv = A", "A => B: A", "A + X -> B: k/3", "A <=> B: A",
        "A + $Y -> B: 0.5\nY = 2", "2A -> A + B: A", "(X - 1) A => 2*B: A/2", "A -> : k\n0 => B: -A'"})
    expect_solution(reaction, start, "A - 2*B", [](double t) { return 3 * decay(t) - 2; });
  expect_solution("v: A <-> B: 2, 1", start, "v", [](double t) { return 2 * std::exp(-3 * t); });
  expect_solution("2 A -> 0.5 B: k", start, "B", [](double t) { return (1 - 1 / (1 + 2 * t)) / 4; });
  expect_solution("-> B: X\nA => : 0.25", start, "A + B", [](double t) { return 1 + 2.75 * t; });
}

TEST(Reactions, ConserveAmountsAcrossCompartments) {
  const std::string start = "initial = { A = 1, B = 0 }";
  expect_solution("A -> B: 1\nA in 2\nB in 0.5", start, "B", [](double t) { return 4 * (1 - decay(t)); });
  expect_solution("A => B: A\nA, B in 2", start, "A", [](double t) { return decay(t / 2); });
  expect_solution("A -> B: 1\nA, B in 1 + t", start, "A", [](double t) { return decay(t) / (1 + t); });
  expect_solution("A in V\nV' = V", "initial = { A = 1, V = 3 }", "A", decay);
  expect_solution("A in V\nV' = 0",
                  "initial = { A = 1, V = 1 }\ndoses = [{ to = 'V', rate = 1, duration = 9, at = 0 }]", "A",
                  [](double t) { return 1 / (1 + t); });
}

TEST(Reactions, WithTwoReadingsAreRefused) {
  expect_refusals({{"A -> B: E\nE' = 0", "", "could be a rate constant or the whole rate"},
                   {"A <-> B: 1", "", "needs two rate constants"},
                   {"A -> B: 1, 2", "", "needs the arrow '<->'"},
                   {"A -> B; 1", "", "needs its rate after a colon"},
                   {"A + -> B: 1", "", "job.toml:2:4: syntax error: expected a species"},
                   {"A -> B: 1\nA' = 1", "", "write $A"},
                   {"A -> $B: 1", "", "unknown name 'B'"},
                   {"A + B -> : 1\nA in 1\nB in 2", "", "in one compartment"},
                   {"A in piecewise(t < 1, 1, 2)", "", "may not jump"},
                   {"A -> B: 1", "initial.A = 1", "'B' has no initial value"}});
}

TEST(Doses, MayBeInfusedOrSeenAtOnce) {
  const auto since = [](double t, double start) { return 1 - decay(std::max(t - start, 0.0)); };
  for (const char* keys : {"amount = 1.5, duration = 0.75", "rate = 2, duration = '3/4'", "amount = 1.5, rate = 2"}) {
    expect_solution("2*x' = -2*x", fmt::format("initial.x = 0\ndoses = [{{ to = 'x', at = [0, 0.5], {} }}]", keys), "x",
                    [&](double t) { return 2 * (since(t, 0) - since(t, 0.75) + since(t, 0.5) - since(t, 1.25)); });
  }
  expect_solution("x' = -x", "initial.x = 0\ndoses = [{ to = 'x', amount = 1, at = [0, 1], measured = 'after' }]", "x",
                  [](double t) { return decay(t) + (t >= 1 ? decay(t - 1) : 0); });
}

TEST(Doses, MayComeAtATimeThatIsEstimated) {
  const std::string common = "parameters.p = [0.1, 1.5]\ninitial.x = 0\nerrors.x.abs = 0.1\nsearch.gap = 0.02\n";
  expect_range(
      solved(job(with_equations("x' = -x", common + "doses = [{ to = 'x', amount = 4, at = 'p' }]"), "t,x\n2,1\n")), 0,
      2 + std::log(0.9 / 4), 2 + std::log(1.1 / 4));
  expect_range(solved(job(with_equations("x' = 0", common + "doses = [{ to = 'x', rate = 2, duration = 'p', at = 0 }]"),
                          "t,x\n2,1\n")),
               0, 0.45, 0.55);
}

TEST(Doses, MaySetAState) {
  const std::string equations = "x' = -x\ny' = 1", start = "initial = { x = 1, y = 5 }\n";
  expect_solution(equations, start + "doses = [{ to = 'x', set = 3, at = 0.5, every = 1, count = 2 }]", "x",
                  [](double t) { return t <= 0.5 ? decay(t) : 3 * decay(t <= 1.5 ? t - 0.5 : t - 1.5); });
  expect_solution(equations, start + "doses = [{ to = 'x', set = 'y + t', at = [0, 1], measured = 'after' }]", "x + y",
                  [](double t) { return 5 + t + (t < 1 ? 5 * decay(t) : 7 * decay(t - 1)); });
  // Both read the old values, which hold the earlier dose but not that of the same moment.
  expect_solution(equations,
                  start +
                      "doses = [{ to = 'x', set = 'y', at = 1 }, { to = 'y', set = 'x', at = 1 }, "
                      "{ to = 'y', amount = 2, at = [0, 1] }]",
                  "10*x + y", [](double t) {
                    return t <= 1 ? 10 * decay(t) + 5 + t + (t > 0 ? 2 : 0) : 80 * decay(t - 1) + decay(1) + 1 + t;
                  });
  expect_solution("x' = -x\ny' = 1\n0 = z - y",
                  start +
                      "algebraic.z = [0, 9]\ndoses = [{ to = 'x', set = '3*x', at = 1, measured = 'after' }, "
                      "{ to = 'x', amount = 1, at = 1, measured = 'after' }, { to = 'x', set = '2*x', at = 1 }]",
                  "x + z", [](double t) {
                    return 5 + t + (t < 1 ? decay(t) : (3 * decay(1) + 1) * (t > 1 ? 2 : 1) * decay(t - 1));
                  });
  expect_refusals(
      {{"x' = 0", "initial.x = 0\ndoses = [{ to = 'x', set = 1, at = [1, 1] }]", "set twice"},
       {"x' = 0", "initial.x = 0\ndoses = [{ to = 'x', set = 1, at = 1, every = 1, count = 201 }]",
        "at most 200 times"},
       {"x' = 0", "initial.x = 0\ndoses = [{ to = 'x', set = 1, amount = 1, at = 1 }]", "`set` stands alone"},
       {"x' = 0", "initial.x = 0\ndoses = [{ to = 'x', rate = 1, at = 1 }]", "needs two of"},
       {"x' = 0", "initial.x = 0\ndoses = [{ to = 'x', rate = 1, duration = -1, at = 1 }]", "must be above 0"},
       {"x' = 0\n0 = z - x", "initial.x = 0\nalgebraic.z = [-1, 1]\ndoses = [{ to = 'x', set = 1, at = 1 }]",
        "must be continuous"}});
}

TEST(Doses, ASimulationGoesOnFromTheIntegratedStates) {
  const Tabulation table = make_simulation(table_request<v1::SimulateRequest>(
      with_equations("x' = -x", "initial.x = 1\ndoses = [{ to = 'x', set = '2*x', at = 1 }]"), "3*x"));
  const Interrupt never;
  Engine engine({}, never);
  EXPECT_EQ(table.system.outputs.results.size(), 3U);
  EXPECT_NEAR(simulate(table.system, engine).values.back(), 6 * decay(2), 1e-10);
}

TEST(Inputs, MayStepBetweenTwoRowsAtOneTime) {
  std::ofstream(scratch_folder() / "step.csv") << "t,u\n0,0\n1,1\n1,5\n2,3\n";
  const std::string input = "initial.x = 0\ninputs.u = { file = 'step.csv', between = ";
  expect_solution("x' = u", input + "'linear' }", "x + u",
                  [](double t) { return t < 1 ? t * t / 2 + t : 5.5 + 3 * (t - 1) - (t - 1) * (t - 1); });
  expect_solution("x' = u", input + "'hold' }", "x", [](double t) { return 5 * std::max(t - 1, 0.0); });
}

// y(3) = k (u(2) + 2 + the integral of t u from 2 to 3) in the late experiment, whose rate is undefined before t = 1.
TEST(Experiments, MayStartAtTheirOwnTime) {
  std::ofstream(scratch_folder() / "late.csv")
      << "run,t,y,u\nearly,0,,1\nearly,1,0,\nlate,0,,9\nlate,2,,4\nlate,3,8,\n";
  for (const char* equations : {"y' = k*c*t*u + 0*log(t + 1 - 2*c)", "y' = z\n0 = z - k*c*t*4"}) {
    const Solved result = solved(whole_job(with_equations(
        equations, std::string(equations[5] == 'z' ? "algebraic.z = [-1, 20]\n" : "") +
                       "parameters.k = [0, 2]\ninitial.y = 'k*c*(u + t)'\nerrors.y.abs = 0.8\nsearch.gap = 0.01\n"
                       "data.file = 'late.csv'\ninputs.u.between = 'hold'\n"
                       "experiments.early = { constants.c = 0, data.where.run = 'early' }\n"
                       "experiments.late = { constants.c = 1, t0 = 2, data.where.run = 'late' }")));
    expect_range(result, 0, 0.45, 0.55);
  }
}

TEST(SteadyStates, OfLinearModelsHaveAClosedForm) {
  expect_solution("x' = 6 + u - 2*x\ny' = x - 3*y",
                  "initial = { x = 'steady', y = '2*steady(y)' }\nconstants.u = 2\nsteady_state.constants.u = 0",
                  "x + steady(y + u)", [](double t) { return 5 - decay(2 * t); });
  expect_solution("A <-> B: k, 1\nA in 2\nB in 1",
                  "constants.k = 0\ninitial = { A = 'steady', B = 'steady' }\n"
                  "steady_state = { constants.k = 3, initial = { A = 3, B = 1 } }",
                  "B", [](double t) { return 21.0 / 4 * decay(t); });
  expect_solution("A -> B: 1\nB <-> C: 1, 2\nC <-> D: 3, 1",
                  "initial = { A = 6, B = 0, C = 0, D = 0 }\nsteady_state = {}", "steady(D + A)",
                  [](double) { return 3; });
}

TEST(SteadyStates, OfNonlinearModelsAreBoundedByTheirTotals) {
  const std::string start = "constants.k = 0\ninitial = { A = 'steady', B = 'steady', C = 'steady' }\n";
  // (3 - C)(4 - C) = C has the roots 2 and 6.
  expect_solution("A + B <-> C: k, 1", start + "steady_state = { constants.k = 1, initial = { A = 3, B = 4, C = 0 } }",
                  "A", [](double t) { return 3 - 2 * decay(t); });
  expect_solution("A + B <-> C: k, 1", start + "steady_state = { constants.k = 1, initial = { A = 0, B = 4, C = 0 } }",
                  "B", [](double) { return 4; });
  expect_solution("x' = k*(4 - x^2) - (1 - k)*x",
                  "constants.k = 0\ninitial.x = 'steady'\nsteady_state = { constants.k = 1, ranges.x = [-9, -1] }", "x",
                  [](double t) { return -2 * decay(t); });
}

TEST(SteadyStates, OfAnEnzymeWithAnInflowNeedNoRange) {
  // ES = 1/4 and E = 3/4, so that 2 E S = (1 + 4) ES.
  expect_solution("E + S <-> ES: 2, 1\nES -> E: 4\n-> S: 1", "initial = { E = 1, S = 0, ES = 0 }\nsteady_state = {}",
                  "steady(S)", [](double) { return 5.0 / 6; });
}

TEST(SteadyStates, MayLeaveASpeciesNearlyOrWhollyEmpty) {
  const std::string start = "initial = { A = 3, B = 4, C = 0 }\nsteady_state = {}";
  // A (1 + A) = (3 - A)/1e12.
  expect_solution("A + B <-> C: 1, 1e-12", start, "1e12*steady(A)", [](double) { return 3 - 12e-12; });
  expect_solution("A + B -> C: 1", start, "steady(A + C)", [](double) { return 3; });
  // The outflow of P rises a billionfold within the first millionth of X's total.
  expect_solution("-> P: 1e-3\nP => : P*(1e-6 + 1e9*X/(1 + X))\nY => X: Y*P\nX -> Y: 1",
                  "initial = { P = 0, X = 0, Y = 1 }\nsteady_state = {}", "1e6*steady(X)",
                  [](double) { return 0.9999999994994995; });
}

TEST(SteadyStates, DependOnTheParameters) {
  const std::string common =
      "parameters.p = [1, 9]\nconstants.u = 0\nerrors.x.abs = 0.1\nsearch.gap = 0.02\n"
      "initial.x = 'steady'\nsteady_state.constants.u = 1\n";
  const std::string table = fmt::format("t,x\n1,{}\n", 2 * decay(1));
  const Bounds start{2 - 0.1 / decay(1), 2 + 0.1 / decay(1)};
  expect_range(solved(job(with_equations("x' = u*p - x", common), table)), 0, start.lo, start.hi);
  expect_range(solved(job(with_equations("x' = u*(p - x^2) - x", common + "steady_state.ranges.x = [0, 9]"), table)), 0,
               start.lo * (start.lo + 1), start.hi * (start.hi + 1));
}

// At p = 0 every x is steady, and no value may be taken for the steady one.
TEST(SteadyStates, ThatAreNotUniqueStayUndecided) {
  const Solved result = solved(job(with_equations("x' = -p*x\ny' = 1 - y",
                                                  "parameters.p = [-1, 1]\nerrors.y.abs = 9\n"
                                                  "initial = { x = 'steady', y = 'steady' }"),
                                   "t,y\n1,1\n"));
  EXPECT_EQ(result.covers({{0.0}})[0].inner, 0);
  EXPECT_GT(result.covers({{0.0}})[0].boundary, 0);
  EXPECT_GT(result.covers({{0.3}})[0].inner, 0);
}

TEST(SteadyStates, ThatCannotBeProvedAreRefused) {
  expect_refusals(
      {{"x' = 1 - x^2", "initial.x = 'steady'", "add ranges = { x = [lo, hi] }"},
       {"x' = 1 - x^2", "initial.x = 'steady'\nsteady_state.ranges.x = [-2, 3]", "several steady states"},
       {"x' = 1 - x", "initial.x = 'steady'\nsteady_state.ranges.x = [2, 3]", "no steady state within"},
       {"x' = x*(1 - y)\ny' = x - y", "initial = { x = 'steady', y = 'steady' }", "its proof needs a range"},
       {"x' = piecewise(x > 1, 3, 0) - x", "initial.x = 'steady'\nsteady_state.ranges.x = [-1, 9]",
        "needs continuous rates"},
       {"x' = 1", "initial.x = 'steady'", "no single steady state"},
       {"A <-> B: 1, 1", "initial = { A = 'steady', B = 1 }", "with initial = { A = ... }"},
       {"x' = -x", "initial.x = 'steady'\nsteady_state.constants.k = 1", "'k' is not a constant"}});
}

}  // namespace
}  // namespace pavior::test
