#include <gmock/gmock.h>

#include <random>

#include "kernels/decide/verdicts.h"
#include "server/search/points/simulator.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

struct Sieved : Integration {
  Sieved(const System& system, const std::vector<Box>& boxes, double tolerance = 1e-3)
      : Integration(system, {.method = Method::kSieve}, boxes, tolerance) {
    run();
  }
  Ending ending(int box = 0) const { return batch.reports[box].ending; }
  Bounds range(int observation, int box = 0) const { return {model(box, observation)[0], model(box, observation)[1]}; }
  Bounds side(int axis, int box = 0) const {
    const double* tail = batch.models + (box + 1) * models_size(*plan) - plan->tail_size + 2 * axis;
    return {tail[0], tail[1]};
  }
};

System system_of(const std::string& equations, const std::string& rest, const std::string& table) {
  return make_problem(job(fmt::format("equations = '''\n{}\n'''\n{}", equations, rest), table)).system;
}

/// With bounds so loose that they contract nothing.
Bounds range_of_x(const std::string& equations, const std::string& rest, double time, double tolerance = 1e-3) {
  const System system = system_of(equations, "errors.x.abs = 1e200\n" + rest, fmt::format("t,x\n{},0\n", time));
  const Sieved run(system, {searched_prior(system)}, tolerance);
  EXPECT_EQ(run.ending(), Ending::kComplete);
  return run.range(0);
}

void expect_close_around(Bounds range, double lo, double hi, double share) {
  EXPECT_TRUE(range.lo <= lo && hi <= range.hi) << range.lo << " " << range.hi;
  EXPECT_LE(lo - range.lo, share * std::abs(lo));
  EXPECT_LE(range.hi - hi, share * std::abs(hi));
}

TEST(Sieve, FollowsGrowthAndDecayOverManyDecades) {
  expect_close_around(range_of_x("x' = k*x", "parameters.k = [-40, 60]\ninitial.x = 1", 1), std::exp(-40), std::exp(60),
                      0.05);
  expect_close_around(range_of_x("x' = k*x", "parameters.k = [-3, 2]\ninitial.x = -1", 1), -std::exp(2), -std::exp(-3),
                      0.01);
  expect_close_around(range_of_x("x' = 1 - k*x", "parameters.k = [-2, 3]\ninitial.x = 0", 1), (1 - std::exp(-3)) / 3,
                      (std::exp(2) - 1) / 2, 0.01);
  expect_close_around(range_of_x("x' = -1 - k*x", "parameters.k = [-2, 3]\ninitial.x = 0", 1), (1 - std::exp(2)) / 2,
                      (std::exp(-3) - 1) / 3, 0.01);
}

TEST(Sieve, ASpeedOverNineDecadesDoesNotBlurTheEquilibrium) {
  expect_close_around(range_of_x("x' = k*(5 - x)", "parameters.k = [1e3, 1e12]\ninitial.x = 1", 1), 5, 5, 0.01);
}

TEST(Sieve, FastGrowthSettlesAtItsCapacity) {
  expect_close_around(
      range_of_x("x' = r*x*(1 - x/K)", "parameters = { r = [500, 1500], K = [10, 20] }\ninitial.x = 5", 10, 0.02), 10,
      20, 0.05);
}

// The predators can only fall at the rate c, so they were too few all along to keep the prey from multiplying.
TEST(Sieve, RulesOutAnOutbreakBetweenTwoMeasurements) {
  const System system = system_of("x' = (a - b*y)*x\ny' = (d*x - c)*y",
                                  "initial = { x = 10, y = 5 }\nerrors = { x.abs = 2, y.abs = 2 }\n"
                                  "parameters = { a = [6, 10], b = [0.001, 0.01], c = [2, 5], d = [0.1, 0.4] }",
                                  "t,x,y\n0.5,12,4\n");
  EXPECT_EQ(Sieved(system, {searched_prior(system)}, 0.02).ending(), Ending::kMisfit);
}

// Each solution ends on the end of the allowed range from which the bound looks back, and so runs along that bound.
TEST(Sieve, KeepsASolutionThatChangesAsFastAsItsRateAllows) {
  const auto keeps = [](const std::string& rate, const std::string& start, double end, const std::string& rest = "") {
    for (const double side : {-0.0999, 0.0999}) {
      const System system = system_of(
          "w' = 0\nx' = " + rate,
          fmt::format("parameters.k = [0, 2]\ninitial.x = {}\nerrors.x.abs = 0.1\ninitial.w = 1\nerrors.w.abs = 1\n{}",
                      start, rest),
          fmt::format("t,x,w\n1,{},1\n", end + side));
      EXPECT_EQ(Sieved(system, {{{1, 1}}}).ending(), Ending::kComplete) << rate << " " << side;
    }
  };
  keeps("-k*x", "9", 9 / std::exp(1));
  keeps("k*x", "9", 9 * std::exp(1));
  keeps("k", "9", 10);
  keeps("k + x", "1", 2 * std::exp(1) - 1);
  keeps("-3*k*t^2*x", "9", 9 / std::exp(1));
  keeps("-k*x/(1e-9 + x)", "9", 8);
  keeps("-k*sqrt(x)", "9", 6.25);
  keeps("k*x", "'k - 3'", -2 * std::exp(1));
  keeps("-k*x", "0", 5, "[[doses]]\nto = 'x'\namount = 5\nat = 1\nmeasured = 'after'");
}

TEST(Sieve, DoesNotLookAheadToWhatMayBeAnOutlier) {
  const System system = system_of(
      "x' = -k*x\nw' = 0",
      "parameters.k = [0, 0.1]\ninitial = { x = 1, w = 1 }\nerrors = { x.abs = 0.1, w.abs = 1 }\nsearch.outliers = 1",
      "t,x,w\n1,50,1\n2,1,1\n");
  EXPECT_EQ(Sieved(system, {searched_prior(system)}).ending(), Ending::kComplete);
}

// The second dose is below the rounding of their sum.
TEST(Sieve, MissesNoTinyDose) {
  const System system =
      system_of("x' = -k*x",
                "parameters.k = [0.5, 2]\ninitial.x = 0\nerrors.x.rel = 0.1\n"
                "doses = [{ to = 'x', amount = 0.1, at = 0 }, { to = 'x', amount = 1e-20, at = 100 }]",
                "t,x\n101,3.68e-21\n");
  EXPECT_EQ(Sieved(system, {{{1, 1}}}).ending(), Ending::kComplete);
}

TEST(Sieve, ReadsANonlinearRateOnEachFace) {
  expect_close_around(range_of_x("x' = -k*x^2", "parameters.k = [1, 100]\ninitial.x = 1", 1, 1e-4), 1.0 / 101, 0.5,
                      0.05);
  expect_close_around(range_of_x("x' = k*t", "parameters.k = [1, 2]\ninitial.x = 1", 2, 1e-4), 3, 5, 0.05);
}

// x = sinh(t) grows only by what y gives it. With steps of first order, the error would fall only as fast as they grow
// in number.
TEST(Sieve, TheErrorInTimeIsOfSecondOrder) {
  const System system = system_of(
      "x' = k*y\ny' = k*x", "parameters.k = [1, 2]\ninitial = { x = 0, y = 1 }\nerrors.x.abs = 1e200", "t,x\n5,0\n");
  const Sieved coarse(system, {{{1, 1}}}, 1e-3), fine(system, {{{1, 1}}}, 1e-3 / 16);
  expect_close_around(fine.range(0), std::sinh(5), std::sinh(5), 5e-3);
  EXPECT_LT(fine.batch.reports[0].steps, 4.5 * coarse.batch.reports[0].steps);
  EXPECT_LT(width(fine.range(0)), width(coarse.range(0)) / 6);
}

TEST(Sieve, KeepsTheMassOfAFastExchange) {
  const std::string rest = "parameters = { a = [1e6, 2e6], b = [1e6, 2e6] }\ninitial = { x = 3, y = 0 }";
  expect_close_around(range_of_x("x' = b*y - a*x\ny' = a*x - b*y", rest, 1), 1, 2, 0.02);
  expect_close_around(range_of_x("x' = b*y - a*x\ny' = (a*x - b*y)/2", rest, 1), 0.6, 1.5, 0.02);
}

TEST(Sieve, NamesASaturatedStateAndAVolumeOnce) {
  expect_close_around(range_of_x("x = y/(1 + 2*y)", "parameters.y = [1, 100]", 1), 1.0 / 3, 100.0 / 201, 1e-9);
  const std::string infusion = "A' = 6 - 2*A/V\nx = A/V";
  expect_close_around(range_of_x(infusion, "parameters.V = [0.1, 2]\ninitial.A = 0", 30), 3 - 3 * std::exp(-30), 3,
                      0.01);
}

// The total stays at 10, so x ends at 10/(V + W).
TEST(Sieve, KeepsTheTotalOfAmountsInVolumes) {
  const Bounds range = range_of_x("A' = -q*(A/V - B/W)\nB' = q*(A/V - B/W)\nx = A/V",
                                  "parameters = { q = [1e3, 1e5], V = [1, 1.1], W = [4, 4.4] }\n"
                                  "initial = { A = 10, B = 0 }",
                                  1);
  expect_close_around(range, 10 / 5.5, 2, 0.3);
}

// Nothing flows back, so only the total ties the three together. All of it ends in the last volume.
TEST(Sieve, StartsATotalFromAmountsAndNotFromConcentrations) {
  const Bounds range = range_of_x("A' = -q*A/V\nB' = q*A/V - r*B/W\nC' = r*B/W\nx = C",
                                  "parameters = { q = [1e2, 1e3], r = [1e2, 1e3], V = [3, 4], W = [5, 6] }\n"
                                  "initial = { A = 10, B = 2, C = 0 }",
                                  5);
  expect_close_around(range, 12, 12, 0.01);
}

// Mixed at once, x = 10 exp(-c t / (V + W)) / (V + W). With q at its least that is off by about c/q.
TEST(Sieve, FollowsTheSlowPartOfAnExchangeWithAHiddenState) {
  const std::string body = "A' = -c*A/V - q*(A/V - B/W)\nB' = q*(A/V - B/W)\n";
  const std::string rest =
      "parameters = { c = [4, 5], q = [1e4, 1e9], V = [0.5, 1], W = [4, 9] }\ninitial = { A = 4, B = 6 }";
  expect_close_around(range_of_x(body + "x = A/V", rest, 5), 10 / 4.5 * std::exp(-25 / 4.5), std::exp(-2), 1.3);
  EXPECT_GT(range_of_x(body + "x = A/V", rest, 5).lo, 0.9 * std::exp(-25 / 4.5));
}

TEST(Sieve, TakesTheLogarithmOfAConcentrationWithoutItsVolume) {
  const Bounds range = range_of_x("A' = 6 - 3*A/V\nx = log(A) - log(V)", "parameters.V = [0.1, 2]\ninitial.A = 0", 30);
  expect_close_around(range, std::log(2 - 2 * std::exp(-45)), std::log(2), 0.01);
}

// k E = k (1 - exp(-k t)) / k, whatever k is once the transient has passed.
TEST(Sieve, FollowsTheFluxThatIsMeasured) {
  expect_close_around(range_of_x("E' = 1 - k*E\nx = k*E", "parameters.k = [20, 2000]\ninitial.E = 0", 1),
                      1 - std::exp(-20), 1, 0.01);
}

TEST(Sieve, AddsEachDoseOnce) {
  const std::string rest = "parameters.k = [1, 5]\ninitial.x = 0\n[[doses]]\nto = 'x'\namount = 10\nat = [0, 1, 2]";
  const auto exact = [](double k) { return 10 * (std::exp(-k) + std::exp(-2 * k) + std::exp(-3 * k)); };
  expect_close_around(range_of_x("x' = -k*x", rest, 3), exact(5), exact(1), 0.01);
}

TEST(Sieve, ANegativeStartOrDoseTakesAwayTheSigns) {
  const std::string chain = "y' = -y\nx' = y";
  expect_close_around(range_of_x(chain, "parameters.a = [0, 3]\ninitial = { y = '1 - a', x = 0 }", 40), -2, 1, 0.2);
  const std::string dosed =
      "parameters.a = [1, 2]\ninitial = { y = 0, x = 0 }\n[[doses]]\nto = 'y'\namount = '-a'\nat = 1";
  const Bounds range = range_of_x(chain, dosed, 40);
  EXPECT_TRUE(range.lo <= -2 && -1 <= range.hi && range.hi < -0.8);
}

TEST(Sieve, GoesOnFromTheMeasurementsAndContractsTheBox) {
  const std::string rest = "parameters = { k = [1, 1.1], a = [0, 100] }\ninitial.x = 'a'\nerrors.x.abs = 0.1";
  const System system = system_of("x' = -k*x", rest, "t,x\n1,5\n2,5\n");
  EXPECT_EQ(Sieved(system, {searched_prior(system)}).ending(), Ending::kMisfit);

  const System closed = system_of("x = log(sqrt(a)^3/(2*b + 1))",
                                  "parameters = { a = [1, 100], b = [0, 0.5] }\nerrors.x.abs = 0", "t,x\n1,2\n");
  const Sieved run(closed, {searched_prior(closed)});
  EXPECT_TRUE(run.side(0).lo <= std::exp(4.0 / 3) && std::exp(4.0 / 3) * std::cbrt(4) <= run.side(0).hi);
  const System plain =
      system_of("x = exp(a)*b", "parameters = { a = [-9, 9], b = [1, 2] }\nerrors.x.abs = 1", "t,x\n1,3\n");
  const Bounds a = Sieved(plain, {searched_prior(plain)}).side(0);
  EXPECT_TRUE(a.lo <= 0 && std::log(4) <= a.hi && width(a) < std::log(4) + 1e-9);
}

TEST(Sieve, AFactorOfZeroLeavesTheOtherFree) {
  const System system =
      system_of("x = a*b", "parameters = { a = [0, 1], b = [-9, 9] }\nerrors.x.abs = 0", "t,x\n1,0\n");
  const Sieved run(system, {searched_prior(system)});
  EXPECT_EQ(run.ending(), Ending::kComplete);
  EXPECT_TRUE(run.side(1).lo == -9 && run.side(1).hi == 9);
}

TEST(Sieve, UsesNoMeasurementThatMayBeTheOutlier) {
  const std::string rest = "parameters.a = [0, 10]\ninitial.x = 'a'\nerrors.x.abs = 0.1\nsearch.outliers = 1";
  const System one = system_of("x' = 0", rest, "t,x\n1,9\n2,5\n3,5\n"),
               two = system_of("x' = 0", rest, "t,x\n1,20\n2,5\n3,7\n");
  EXPECT_EQ(Sieved(one, {searched_prior(one)}).ending(), Ending::kComplete);
  EXPECT_EQ(Sieved(two, {searched_prior(two)}).ending(), Ending::kMisfit);
}

TEST(Sieve, CountsASumOfSquares) {
  System system = system_of("x = a", "parameters.a = [-9, 9]\nerrors.x.abs = 9", "t,x\n1,0\n2,0\n3,0\n4,0\n");
  system.squares.assign(4, {{0, 0}, 0.5});
  const Sieved run(system, {{{1.01, 2}}, {{0.99, 2}}});
  EXPECT_EQ(run.ending(0), Ending::kMisfit);
  EXPECT_EQ(run.ending(1), Ending::kComplete);
}

// The data are those of one vector, so every box around it must keep it.
TEST(Sieve, KeepsTheVectorThatMadeTheDataOnEveryBackEnd) {
  const std::pair<const char*, const char*> models[] = {
      {"S' = -a*S*x\nx' = a*S*x - b*x + c*R\nR' = b*x - c*R", "S = 9, x = 0.1, R = 0"},
      {"m = a*S/(b + S)\nx' = (m - 0.1)*x\nS' = -m*x/c", "S = 5, x = 0.1"},
      {"G' = -a*G\nA' = a*G - A/b - c*(A/b - B/a)\nB' = c*(A/b - B/a)\nx = log(A/b)", "G = 9, A = 0, B = 0"},
      {"x' = 1 - a*x + 2*b*y - x^2/c\ny' = 3*c*(a*x - 2*b*y) - y/4", "x = 2, y = 'a'"},
      {"x' = y\ny' = -a*sin(x) - b*y + cos(c*t)", "x = 1, y = -1"},
      {"x' = piecewise(t < a, b, -c*x) + tanh(y)\ny' = 1/(1 + x^1.5) - abs(y)", "x = 0, y = 0"},
      {"x' = a - b*sqrt(x) + max(y, 0.5)\ny' = c*(1 - y)*y", "x = 1, y = 0.1"}};
  std::mt19937_64 random(5);
  const auto uniform = [&](double lo, double hi) { return std::uniform_real_distribution(lo, hi)(random); };
  int misfits = 0;
  for (const auto& [equations, initial] : models) {
    System system = system_of(equations,
                              fmt::format("parameters = {{ a = [1e-3, 1e3], b = [1e-3, 1e3], c = [1e-3, 1e3] "
                                          "}}\ninitial = {{ {} }}\nerrors.x.abs = 1",
                                          initial),
                              "t,x\n0.3,0\n1,0\n2,0\n5,0\n");
    for (int trial = 0; trial < 6; ++trial) {
      const std::vector<double> truth{uniform(0.3, 3), uniform(0.3, 3), uniform(0.3, 3)};
      Simulator simulator(system, 1);
      ASSERT_EQ(simulator.run(truth, 1e-10, 100000), 4);
      for (int i = 0; i < 4; ++i)
        system.observations[i].outer = {*simulator.value(i) - 1e-6, *simulator.value(i) + 1e-6};
      std::vector<Box> boxes(9);
      for (int k = 0; k < 8; ++k) {
        for (const double x : truth)
          boxes[k].push_back(
              {x * std::exp(-uniform(0, std::ldexp(4, -2 * k))), x * std::exp(uniform(0, std::ldexp(4, -2 * k)))});
      }
      for (const double x : truth) boxes[8].push_back({x * 3, x * 3.3});
      const Sieved run(system, boxes, trial % 2 == 0 ? 0.05 : 1e-3);
      misfits += run.ending(8) == Ending::kMisfit ? 1 : 0;
      for (int k = 0; k < 8; ++k) {
        ASSERT_NE(run.ending(k), Ending::kMisfit) << equations;
        for (int v = 0; v < 3; ++v) ASSERT_TRUE(run.side(v, k).lo <= truth[v] && truth[v] <= run.side(v, k).hi);
      }
      for (const Cpu* cpu : Cpu::available()) {
        const Integration other(system, {.method = Method::kSieve}, boxes, trial % 2 == 0 ? 0.05 : 1e-3);
        other.run(*cpu);
        for (int k = 0; k < 9; ++k)
          ASSERT_TRUE(same_result(run.batch, other.batch, k)) << cpu->name() << ", box " << k << " of " << equations;
      }
    }
  }
  EXPECT_GT(misfits, 31);
}

}  // namespace
}  // namespace pavior::test
