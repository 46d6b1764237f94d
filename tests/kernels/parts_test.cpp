// Parts of the kernels whose own promise no whole integration can expose.
#include <gmock/gmock.h>

#include "kernels/arithmetic/float_mode.h"
#include "kernels/arithmetic/scalar.h"
#include "kernels/methods/polynomial/jacobian.h"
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

// The Jacobian of y' = y^2/2 is y, here the polynomial (tau - 3/8)^2 + bend s^2.
TEST(Parts, ATubeHoldsThePolynomialBetweenItsSamples) {
  const System system =
      make_problem(
          job("equations = \"y' = y^2/2\"\nparameters.a = [0, 1]\ninitial.y = 'a'\nerrors.y.abs = 1", "t,y\n1,0\n"))
          .system;
  const PackedPlan plan(system, {.order = 3, .variables = 1, .degree = 2});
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
