// Parts of the kernels whose own promise no whole integration can expose.
#include <gmock/gmock.h>

#include "kernels/arithmetic/float_mode.h"
#include "kernels/arithmetic/scalar.h"
#include "kernels/methods/polynomial/error_flow.h"
#include "kernels/methods/step.h"
#include "tests/oracle/random_model.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using I = Interval<Scalar>;

bool holds(I range, const Real& x) { return range.lo().raw <= x && x <= range.hi.raw; }

/// Kernel code must not be moved out of the scope of the mode.
[[gnu::noinline]] void call(const std::function<void()>& body) { body(); }

void rounding_up(const std::function<void()>& body) {
  const RoundUp mode;
  call(body);
}

TEST(Parts, ASeriesEnclosesItsTail) {
  static constexpr SeriesCoefficients<3> kShort{EveryOtherFactorial<2>{}};
  I hyperbolic{}, circular{};
  rounding_up([&] {
    hyperbolic = sum_series<false>(kShort, I::point(1));
    circular = sum_series<true>(kShort, I::point(1));
  });
  EXPECT_TRUE(holds(hyperbolic, cosh(Real(1)) - 1));
  EXPECT_TRUE(holds(circular, 1 - cos(Real(1))));
}

TEST(Parts, AChartCoversTheDriftOfRoundedHalvings) {
  Dice dice(1);
  for (int trial = 0; trial < 200; ++trial) {
    Bounds side{1 + dice.share(), 2 + dice.share()};
    Chart<Scalar> chart{};
    rounding_up([&] { chart = Chart<Scalar>::of(I::from(side), true); });
    Real lo = -1, hi = 1;
    for (int level = 0; level < kMostHalvings; ++level) {
      const bool upper = dice.chance(0.5);
      (upper ? lo : hi) = (lo + hi) / 2;
      (upper ? side.lo : side.hi) = middle(side);
      ASSERT_GE(side.lo, chart.centre.raw + chart.radius.raw * lo - chart.slack.raw);
      ASSERT_LE(side.hi, chart.centre.raw + chart.radius.raw * hi + chart.slack.raw);
    }
  }
}

/// Of y' = y^2/2.
PackedPlan quadratic_plan() {
  const System system =
      make_problem(
          job("equations = \"y' = y^2/2\"\nparameters.a = [0, 1]\ninitial.y = 'a'\nerrors.y.abs = 1", "t,y\n1,0\n"))
          .system;
  return {system, {.order = 3, .variables = 1, .degree = 2}};
}

// Around the solution y = 0, an error e becomes e / (1 - e t / 2), which blows up within the step if e > 2.
TEST(Parts, NoErrorBoundStandsWithoutItsTrialBox) {
  const PackedPlan plan = quadratic_plan();
  for (const double start : {0.01, 2.5}) {
    std::vector<double> memory(1 << 14);
    bool proved = false;
    double end = 0;
    rounding_up([&] {
      Workspace<Scalar> work(memory.data(), 0);
      const Inputs<Scalar> inputs(*plan, work);
      const Models<Scalar> rhs(*plan, plan->rhs, inputs, work);
      ErrorFlow<Scalar> flow(*plan, inputs, work);
      flow.error()[0] = start;
      flow.start();
      flow.jacobian().prepare(rhs, 0, 1, 0);
      proved = any(flow.attempt({I::point(0), I::point(1), Scalar::all(), Scalar::none()}, work.row(1), 1));
      flow.accept(Scalar::all());
      end = flow.error()[0].raw;
    });
    ASSERT_EQ(proved, start < 2);
    EXPECT_TRUE(!proved || (start / (1 - start / 2) <= end && end < 1.1 * start)) << end;
  }
}

// The Jacobian is y, here the polynomial (tau - 3/8)^2 + bend s^2.
TEST(Parts, ATubeHoldsThePolynomialBetweenItsSamples) {
  const PackedPlan plan = quadratic_plan();
  for (const double bend : {0.0, -0.5}) {
    std::vector<double> memory(1 << 14);
    I entry{};
    rounding_up([&] {
      Workspace<Scalar> work(memory.data(), 0);
      const Inputs<Scalar> inputs(*plan, work);
      Models<Scalar> rhs(*plan, plan->rhs, inputs, work);
      TubeJacobian<Scalar> tube(*plan, inputs, work);
      const Series<Scalar> y = rhs.polynomials[0];
      y[0][0] = 9.0 / 64;
      y[0][2] = bend;
      y[1][0] = -0.75;
      y[2][0] = 1;
      rhs.norms[0].measure(y, rhs.polynomials.algebra());
      rhs.norms[0].set_remainder({0.125, 0});
      tube.prepare(rhs, 0, 1, 0);
      tube.evaluate(1, work.row(1), I::point(0), I::point(1), {&entry});
    });
    EXPECT_TRUE(holds(entry, bend - 0.125));
    EXPECT_LT(entry.width().raw, 0.3 - 2 * bend);
  }
}

}  // namespace
}  // namespace pavior::test
