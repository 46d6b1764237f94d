// Parts of the kernels whose own promise no whole integration can expose.
#include <gmock/gmock.h>

#include "kernels/arithmetic/float_mode.h"
#include "kernels/arithmetic/scalar.h"
#include "kernels/methods/polynomial/error_flow.h"
#include "kernels/methods/step.h"
#include "kernels/methods/stiff/metzler_flow.h"
#include "kernels/methods/stiff/modes.h"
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

using Matrix = std::array<std::array<Real, 4>, 4>;

Matrix product_of(const Matrix& a, const Matrix& b) {
  Matrix c;
  for (int e = 0; e < 64; ++e) c[e / 16][e % 4].add_product(a[e / 16][e / 4 % 4], b[e / 4 % 4][e % 4]);
  return c;
}

// The exact flow at the times 2^-k comes from squaring I + M 2^-90, which errs by less than 1e-12.
TEST(Parts, AMetzlerFlowHoldsItsExponentialClosely) {
  Dice dice(2);
  for (int trial = 0; trial < 100; ++trial) {
    std::vector<double> memory(1 << 10);
    Workspace<Scalar> work(memory.data(), 0);
    MetzlerFlow<Scalar> flow(3, work);
    const Row<Scalar> start = work.row(3), during = work.row(3), after = work.row(3);
    Matrix exact;
    for (int i = 0; i < 3; ++i) {
      const double decay = dice.chance(0.5) ? 0 : std::ldexp(1, dice.between(0, 30));
      I row[3];
      for (int j = 0; j < 3; ++j) {
        const double entry = i == j             ? 2 * dice.share() - 1 - decay
                             : dice.chance(0.3) ? 0
                                                : (1 + decay / 4) * dice.share();
        row[j] = I::point(i != j && dice.chance(0.5) ? -entry : entry);
        exact[i][j] = Real(entry) * 0x1p-90 + (i == j ? 1 : 0);
      }
      const double forcing = dice.chance(0.5) ? 0 : (1 + decay) * dice.share();
      exact[i][3] = forcing * 0x1p-90;
      start[i] = dice.chance(0.5) ? 0 : dice.share();
      rounding_up([&] { flow.set_row(i, {row}, I::point(1), forcing); });
    }
    exact[3][3] = 1;
    rounding_up([&] { flow.bound(start, during, after); });
    for (int k = 89; k >= 0; --k) {
      exact = product_of(exact, exact);
      for (int i = 0; i < 3; ++i) {
        Real z = exact[i][3];
        for (int j = 0; j < 3; ++j) z.add_product(exact[i][j], start[j].raw);
        ASSERT_LE(z * (1 - 1e-12), (k == 0 ? std::min(after[i].raw, during[i].raw) : during[i].raw)) << trial;
        ASSERT_TRUE(k > 0 || after[i].raw < z * 1.05 + 1e-4) << trial;
      }
    }
  }
}

// A fast cycle with a slow drain: no pair of states shows the slow mode.
TEST(Parts, ModesHaveAnExactInverseAndFindTheSlowTotal) {
  std::vector<double> memory(1 << 10);
  Workspace<Scalar> work(memory.data(), 0);
  Modes<Scalar> modes(3, work);
  Scalar jacobian[] = {-1e9, 0, 1e9, 1e9, -1e9, 0, 0, 1e9, -1e9 - 3};
  I identity[9]{};
  rounding_up([&] {
    modes.find({jacobian}, 1);
    for (int e = 0; e < 27; ++e)
      identity[e / 3] += modes.forward()[e / 9 * 3 + e % 3] * modes.inverse()[e % 3 * 3 + e / 3 % 3];
  });
  for (int e = 0; e < 9; ++e) {
    EXPECT_TRUE(holds(identity[e], e % 4 == 0 ? 1 : 0));
    EXPECT_LT(identity[e].width().raw, 1e-13);
  }
  EXPECT_NEAR(std::max({modes.rate(0).raw, modes.rate(1).raw, modes.rate(2).raw}), -1, 0.1);
}

}  // namespace
}  // namespace pavior::test
