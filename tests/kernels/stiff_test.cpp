#include <gmock/gmock.h>

#include "kernels/decide/verdicts.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

/// A model in k, of which x is seen at these times.
System seen_at(const std::string& equations, const std::string& initial, const std::vector<double>& times) {
  const std::string toml = fmt::format(
      "equations = '''\n{}\n'''\nparameters.k = [0, 1e16]\nerrors.x.abs = 1e99\n[initial]\n{}", equations, initial);
  return make_problem(job(toml, fmt::format("t,x\n{},0\n", fmt::join(times, ",0\n")))).system;
}

struct StiffRun : Integration {
  StiffRun(const System& system, Bounds k, double tolerance)
      : Integration(system, patient(system, Method::kStiff), {{k}}, tolerance) {
    run();
    EXPECT_EQ(batch.reports[0].ending, Ending::kComplete) << "at " << batch.reports[0].reached;
  }
  double steps() const { return batch.reports[0].steps; }
  Bounds range(int observation) const { return model_range(model(0, observation)); }
};

constexpr const char* kRobertson = "x' = -k*x + 1e4*B*C\nB' = k*x - 1e4*B*C - 3e7*B^2\nC' = 3e7*B^2";

TEST(Stiff, StepsHardlyGrowWithTheFastRate) {
  for (const System& system : {seen_at("x' = -k*(x - cos(t))", "x = 0", {10}),
                               seen_at("x' = 2*k*y - k*x\ny' = k*x - (2*k + 0.3)*y", "x = 1\ny = 0", {10})}) {
    for (const auto& [radius, tolerance] : {std::pair(0.0, 1e-12), std::pair(0.1, 1e-4)}) {
      const auto steps = [&, r = radius, t = tolerance](double k) {
        const StiffRun run(system, {k * (1 - r), k * (1 + r)}, t);
        EXPECT_LT(run.model(0, 0).back(), 10 * t);
        return run.steps();
      };
      EXPECT_LT(steps(1e9), 2 * steps(1e3));
      EXPECT_LT(steps(1e12), 3 * steps(1e3));
    }
  }
}

// Late on, B = k x / 1e4 and x' = -3e7 B^2, so x t tends to 1e8 / (3e7 k^2). Explicit steps check the start.
TEST(Stiff, FollowsRobertsonsReactionOverElevenDecades) {
  const StiffRun run(seen_at(kRobertson, "x = 1\nB = 0\nC = 0", {1, 1e5, 1e11}), {0.04, 0.04}, 1e-12);
  EXPECT_LT(run.steps(), 1000);
  EXPECT_LT(width(run.range(1)), 1e-9 * run.range(1).lo);
  EXPECT_NEAR(run.range(2).lo * 1e11, 1e8 / (3e7 * 0.04 * 0.04), 1);
  EXPECT_NEAR(run.range(2).hi * 1e11, 1e8 / (3e7 * 0.04 * 0.04), 1);

  const System start = seen_at(kRobertson, "x = 1\nB = 0\nC = 0", {1});
  const Integration explicitly(start, patient(start, Method::kBracket), {{{0.04, 0.04}}}, 1e-12);
  explicitly.run();
  const Bounds other = model_range(explicitly.model(0, 0));
  EXPECT_LT(width(other), 1e-8);
  EXPECT_TRUE(other.lo <= run.range(0).hi && run.range(0).lo <= other.hi);
}

TEST(Stiff, ABoxHoldsItsPointsInNonlinearKinetics) {
  const System enzyme =
      seen_at("v = k*(0.1 - C)*S - 500*C\nS' = -v\nC' = v - 3*C\nx' = 3*C", "S = 10\nC = 0\nx = 0", {1e-3, 40, 80});
  const System robertson = seen_at(kRobertson, "x = 1\nB = 0\nC = 0", {1e-3, 10, 1e5});
  for (const auto& [system, k] : {std::pair(&enzyme, 200.0), std::pair(&robertson, 0.04)}) {
    const StiffRun box(*system, {0.8 * k, 1.2 * k}, 1e-5);
    for (const double point : {0.8 * k, 0.9 * k, k, 1.2 * k}) {
      const StiffRun one(*system, {point, point}, 1e-12);
      for (int j = 0; j < 3; ++j) {
        const double value = one.model(0, j)[0], remainder = box.model(0, j).back();
        EXPECT_LE(abs(box.polynomial_at(0, j, {&point, 1}) - value), remainder + one.model(0, j).back());
        EXPECT_LT(remainder, 2e-3 * value);
      }
    }
  }
}

// z + u is e^-kt, over 65 decades, beside a state that grows over as many.
TEST(Decades, ALogarithmKeepsItsAccuracyThroughThem) {
  const System system =
      seen_at("u' = -1.2*k*u\nz' = 0.2*k*u - k*z\nw' = w\nx = log(z + u) + 0*log(w)", "u = 0.5\nz = 0.5\nw = 1", {150});
  for (const Method method : {Method::kPolynomial, Method::kStiff}) {
    const Integration result(system, patient(system, method), {{{0.9999, 1.0001}}}, 1e-7);
    result.run();
    for (const double k : {0.9999, 1.0001})
      EXPECT_LE(abs(result.polynomial_at(0, 0, {&k, 1}) + Real(k) * 150), result.model(0, 0).back());
    EXPECT_LT(result.model(0, 0).back(), 1e-4) << name_of(method);
  }
}

TEST(Stiff, CrossesAKinkAndAJump) {
  // z is 1 - k t, and x follows |z| but for the lag of 1e-6 k.
  const StiffRun kink(seen_at("z' = -k\nx' = 1e6*(abs(z) - x)", "z = 1\nx = 1", {3}), {1, 1}, 1e-8);
  EXPECT_TRUE(kink.range(0).lo <= 2 - 1e-6 && 2 - 1e-6 <= kink.range(0).hi);
  EXPECT_LT(width(kink.range(0)), 1e-6);
  const StiffRun jump(seen_at("x' = piecewise(x < 1, k, 3)", "x = 0", {2}), {0.99, 1.01}, 1e-6);
  EXPECT_TRUE(jump.range(0).lo <= 7 - 3 / 0.99 && 7 - 3 / 1.01 <= jump.range(0).hi);
  EXPECT_LT(width(jump.range(0)), 0.5);
}

TEST(Stiff, HoldsEverySolutionThatLeavesARootOfZero) {
  const StiffRun run(seen_at("x' = k*sqrt(x)", "x = 0", {2}), {1, 1}, 1e-6);
  EXPECT_TRUE(run.range(0).lo <= 0 && 1 <= run.range(0).hi);
}

TEST(Stiff, ATermThatCancelsMustStillBeDefined) {
  const System system = seen_at("x' = -k + 0*log(x)", "x = 1", {2});
  const Integration result(system, patient(system, Method::kStiff), {{{1, 1}}}, 1e-6);
  result.run();
  EXPECT_EQ(result.batch.reports[0].observed, 0);
  EXPECT_NEAR(result.batch.reports[0].reached, 0.95, 0.05);
}

TEST(Stiff, AReactionAndItsReverseAreOneFluxHoweverTheyAreSpelt) {
  for (const char* equations :
       {"v = k*x - 2*k*y\nx' = -v\ny' = v - y", "x' = k*(2*y - x)\ny' = x*k - y*(1 + 2*k)",
        "x' = (2*y - x)/k\ny' = x/k - y - 2*y/k", "x' = 2e6*y - 1e6*x\ny' = 1e6*x - 2000001*y + 0*k"}) {
    const System system = seen_at(equations, "x = 'k'\ny = 0", {1});
    EXPECT_EQ(system.fluxes.results.size(), 2) << equations;
    EXPECT_EQ(system.stoichiometry.size(), 3) << equations;
  }
}

}  // namespace
}  // namespace pavior::test
