// The pieces of one step of the sieve, against sampled values and finely integrated solutions.
#include <gmock/gmock.h>

#include <cmath>

#include "kernels/arithmetic/scalar.h"
#include "kernels/methods/sieve/moving.h"
#include "kernels/methods/sieve/tubes.h"
#include "kernels/tape/sieve_layout.h"
#include "tests/oracle/random_model.h"
#include "tests/support/jobs.h"
#include "tests/support/kernel_mode.h"

namespace pavior::test {
namespace {

using Range = Interval<Scalar>;

double along(Scalar from, Scalar to, double tau) { return (1 - tau) * from.raw + tau * to.raw; }

Bounds at_share(const Moving<Scalar>& x, double tau) {
  return {along(x.from.lo(), x.to.lo(), tau), along(x.from.hi, x.to.hi, tau)};
}

TEST(SieveStep, AMovingResultHoldsItsValuesThroughoutAndIsCloseToThem) {
  const std::pair<const char*, double (*)(double, double)> cases[] = {
      {"x*y", [](double x, double y) { return x * y; }},
      {"x/y", [](double x, double y) { return x / y; }},
      {"x/(2*x + y)", [](double x, double y) { return x / (2 * x + y); }},
      {"x^2", [](double x, double) { return x * x; }},
      {"exp(x)", [](double x, double) { return std::exp(x); }},
      {"log(x)", [](double x, double) { return std::log(x); }},
      {"sqrt(x)", [](double x, double) { return std::sqrt(x); }},
      {"max(x, y - 9)", [](double x, double y) { return std::max(x, y - 9); }}};
  Dice dice(3);
  for (const auto& [formula, value] : cases) {
    const System system =
        make_problem(job(fmt::format("equations = '''\nx' = p\ny' = p\nz = {}\n'''\nparameters.p = [0, 1]\n"
                                     "initial = {{ x = 1, y = 2 }}\nerrors = {{ z.abs = 1, x.abs = 1, y.abs = 1 }}",
                                     formula),
                         "t,z,x,y\n1,0,0,0\n"))
            .system;
    const PackedPlan plan(system, {.method = Method::kSieve});
    std::vector<Range> memory(512);
    Workspace<Scalar> work(memory.data(), 0);
    MovingProgram<Scalar> program(plan->sieve.outputs, work);
    for (int trial = 0; trial < 600; ++trial) {
      // The even trials are positive, and move little.
      const bool gentle = trial % 2 == 0;
      const auto draw = [&] {
        const double lo = gentle ? 1 + dice.share() : 5 * dice.share() - 2, hi = lo + 2 * dice.share();
        const double reach = gentle ? 0.02 : 2, next = lo + reach * (dice.share() - 0.5);
        return Moving<Scalar>{Range::between(lo, hi),
                              Range::between(next, std::max(next, hi + reach * (dice.share() - 0.5)))};
      };
      const Moving<Scalar> x = draw(), y = draw();
      Moving<Scalar> z{};
      rounding_up([&] {
        program.set(0, x), program.set(1, y);
        program.evaluate({});
        z = program.result(0);
      });
      for (const double tau : {0.1, 0.3, 0.5, 0.7, 0.9}) {
        Bounds seen{kInfinity, -kInfinity};
        for (const double u : {at_share(x, tau).lo, at_share(x, tau).hi}) {
          for (const double v : {at_share(y, tau).lo, at_share(y, tau).hi}) {
            if (!std::isnan(value(u, v))) seen = {std::min(seen.lo, value(u, v)), std::max(seen.hi, value(u, v))};
          }
        }
        const Bounds proved = at_share(z, tau);
        ASSERT_TRUE(proved.lo <= seen.lo + 1e-11 && seen.hi <= proved.hi + 1e-11) << formula << " " << trial;
        ASSERT_TRUE(!gentle || width(proved) - width(seen) < 1e-4 * (1 + seen.hi)) << formula << " " << trial;
      }
    }
  }
}

/// The highest solution of y' <= inflow + slope y that may start anew from the inner edge, for a step of length 1.
struct Highest {
  double end, overshoot = -kInfinity;

  Highest(double start, const Rate<Scalar>& rate, const Path<Scalar>& path) : end(start) {
    constexpr int kParts = 2000;
    const double w = rate.slope.raw / kParts;
    for (int k = 0; k < kParts; ++k) {
      const double tau = (k + 1.0) / kParts, inflow = along(rate.inflow.from, rate.inflow.to, (k + 0.5) / kParts);
      end =
          std::max(end * std::exp(w) + inflow / kParts * std::expm1(w) / w, along(path.inner.from, path.inner.to, tau));
      overshoot = std::max(overshoot, end - along(path.outer.from, path.outer.to, tau));
    }
  }
};

TEST(SieveStep, AFaceBoundsEverySolutionOnItsWayAndAtItsEnd) {
  Dice dice(4);
  const auto signed_up_to = [&](double size) { return size * (2 * dice.share() - 1); };
  int proved = 0, escapes_between_ends = 0;
  for (int trial = 0; trial < 4000; ++trial) {
    const double start = signed_up_to(2), slope = trial % 3 == 0 ? -12 * dice.share() : signed_up_to(2);
    const Rate<Scalar> rate{{signed_up_to(4), signed_up_to(4)}, slope};
    const bool free = trial % 4 == 0;
    Path<Scalar> path{free ? Line<Scalar>{-1e3, -1e3} : Line<Scalar>{start - dice.share() / 4, start + signed_up_to(2)},
                      {0, 0}};
    const double highest = Highest(start, rate, path).end;
    path.outer = {start + dice.share() * dice.share(), highest + dice.share() * dice.share()};
    double end = 0;
    bool stays = false;
    rounding_up([&] {
      const FaceFlow<Scalar> flow(start, rate, path, Range::point(1));
      end = flow.end().raw;
      stays = any(flow.stays(end));
    });
    const double overshoot = Highest(start, rate, path).overshoot;
    ASSERT_GE(end, highest - 2e-6) << trial;
    ASSERT_TRUE(!free || end < highest + 0.02) << trial;
    ASSERT_TRUE(!stays || overshoot < 2e-6) << trial;
    proved += stays ? 1 : 0;
    escapes_between_ends += overshoot > 0 ? 1 : 0;
  }
  EXPECT_GT(proved, 1200);
  EXPECT_GT(escapes_between_ends, 500);
}

// Were each of the two drawn in by the other, neither would be proved.
TEST(SieveStep, AnEdgeFollowsOnlyFromEdgesThatStay) {
  const System system = make_problem(job("equations = '''\nx' = -p*x*y\ny' = p*x*y\n'''\nparameters.p = [0, 1]\n"
                                         "initial = { x = -1, y = -1 }\nerrors.x.abs = 1",
                                         "t,x\n1,0\n"))
                            .system;
  const PackedPlan plan(system, {.method = Method::kSieve});
  ASSERT_EQ(plan->sieve.variables.size, 3);
  std::vector<Range> memory(128);
  Workspace<Scalar> work(memory.data(), 0);
  Tubes<Scalar> tubes(plan->sieve, work);
  const auto tighten = [&](const std::vector<double>& edges) {
    rounding_up([&] {
      for (int f = 0; f < 6; ++f) tubes.propose(f, {edges[f], edges[f]});
      tubes.tighten(Scalar::none());
    });
  };
  tighten({9, 9, -1, 2, -3, 4});
  EXPECT_TRUE(any(tubes.is_implied(0)) && any(tubes.is_implied(1)));
  EXPECT_EQ(tubes.edge(0).to.raw, -1);
  EXPECT_EQ(tubes.edge(1).to.raw, 3);
  for (int f = 2; f < 6; ++f) EXPECT_FALSE(any(tubes.is_implied(f))) << f;
  tighten({-1, 9, -2.5, 1, -1, 2});
  EXPECT_FALSE(any(tubes.is_implied(1)) && any(tubes.is_implied(5)));
  tighten({9, 0, -2.5, 1, 9, 2});  // the edges of y have crossed
  EXPECT_NE(any(tubes.is_implied(1)), any(tubes.is_implied(5)));
}

TEST(SieveStep, ASaturationOfZeroOverZeroSaysNothing) {
  Range result{};
  rounding_up([&] { result = unbounded::saturation(Range::point(0), {2, 2}, Range::point(0)); });
  EXPECT_TRUE(result.minus_lo.raw == kInfinity && result.hi.raw == kInfinity);
}

TEST(SieveStep, AWeightNextToOneIsNotTakenForIt) {
  for (const double sign : {-1, 1}) {
    const Bounds weight{sign, std::nextafter(sign, 2)};
    const SieveLayout layout = lay_out_for_sieve(
        {{{Op::kState, 0, -1, -1, {}, {}}, {Op::kLinear, -1, -1, -1, {}, {{0, weight}}}}, 1, {1}, {}});
    Range result{};
    rounding_up([&] { result = weighted(layout.terms[0], Range::point(1)); });
    EXPECT_EQ(result.lo().raw, weight.lo);
    EXPECT_EQ(result.hi.raw, weight.hi);
  }
}

TEST(SieveStep, AFactorThatStandsStillMeetsEitherSignAtEitherEnd) {
  const System system =
      make_problem(job("equations = '''\nx' = p\nz = p*x\n'''\nparameters.p = [-9, 9]\ninitial.x = 1\nerrors.z.abs = 1",
                       "t,z\n1,0\n"))
          .system;
  const PackedPlan plan(system, {.method = Method::kSieve});
  std::vector<Range> memory(512);
  Workspace<Scalar> work(memory.data(), 0);
  MovingProgram<Scalar> program(plan->sieve.outputs, work);
  const IntervalRow<Scalar> inputs = work.intervals(plan->inputs.size);
  for (int negative = 0; negative < 8; ++negative) {
    const auto range = [&](int bit) { return Range::between((negative >> bit & 1) != 0 ? -1 : 2, 3); };
    Moving<Scalar> z{};
    rounding_up([&] {
      inputs[0] = range(0);
      program.set_inputs(inputs);
      program.set(0, {range(1), range(2)});
      program.evaluate({});
      z = program.result(0);
    });
    EXPECT_EQ(z.from.lo().raw, (negative & 0b011) != 0 ? -3 : 4) << negative;
    EXPECT_EQ(z.to.lo().raw, (negative & 0b101) != 0 ? -3 : 4) << negative;
    EXPECT_TRUE(z.from.hi.raw == 9 && z.to.hi.raw == 9) << negative;
  }
}

}  // namespace
}  // namespace pavior::test
