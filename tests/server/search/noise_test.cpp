#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <random>

#include "server/model/noise/quantiles.h"
#include "server/search/noise/noise_search.h"
#include "server/search/squares/squared_models.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

TEST(Quantiles, MatchClosedForms) {
  for (const double p : {1e-6, 0.3, 0.95, 0.999999}) {
    EXPECT_NEAR(chi_square_quantile(p, 2) / (-2 * std::log1p(-p)), 1, 1e-9);
    EXPECT_NEAR(std::erf(std::sqrt(chi_square_quantile(p, 1) / 2)) / p, 1, 1e-9);
    EXPECT_NEAR(f_quantile(p, 1, 1) / std::pow(std::tan(std::numbers::pi * p / 2), 2), 1, 1e-8);
    for (const int m : {1, 7, 1000000})
      EXPECT_NEAR(f_quantile(p, 2, m) / (m / 2.0 * std::expm1(-2.0 / m * std::log1p(-p))), 1, 1e-8);
    EXPECT_NEAR(32 * f_quantile(p, 32, 1000000) / chi_square_quantile(p, 32), 1, 1e-4);
  }
}

/// Random polynomial models of a few measurements and one condition, over [1, 3]^2.
struct RandomModels {
  static constexpr int kMeasurements = 9;

  RandomModels(int seed, Likelihood::Form form, double curvature) : random(seed) {
    likelihood.form = form;
    if (form != Likelihood::Form::kKnown) likelihood.names = {"a", "b"};
    cell.box = {{1, 3}, {1, 3}};
    cell.evidence.tables = &tables;
    for (int i = 0; i <= kMeasurements; ++i) {
      const double value = uniform(), weight = 2 + uniform();
      const int group = likelihood.names.empty() ? 0 : i % 3;
      if (i < kMeasurements) likelihood.measurements.push_back({i, group, {value, value}, {weight, weight}});
      system.observations.push_back(i < kMeasurements ? unbounded_observation(0) : Observation{0, {-1, 1}, {-1, 1}});
      cell.evidence.open.push_back({i, 0});
      for (int m = 0; m < tables.size(); ++m) cell.evidence.models.push_back(uniform() * (m < 3 ? 1 : curvature));
      cell.evidence.models.push_back(std::abs(uniform()) * curvature);
    }
  }

  double uniform() { return std::ldexp(static_cast<double>(random()), -31) - 1; }

  long double polynomial(std::span<const double> c, const OwnedShiftTables& of, const double* s) const {
    long double sum = 0;
    for (int m = 0; m < of.size(); ++m) {
      long double term = c[m];
      for (int k = 0; k < of.powers(m)[0] + of.powers(m)[1]; ++k) term *= s[k < of.powers(m)[0] ? 0 : 1];
      sum += term;
    }
    return sum;
  }

  /// With each remainder all for the fit, or all against it. Infinite if the condition is then broken.
  double objective(const double* s, double against) const {
    long double sums[3] = {};
    for (int i = 0; i <= kMeasurements; ++i) {
      const std::span<const double> model = cell.modelled(system).model(i);
      const double value = i < kMeasurements ? likelihood.measurements[i].value.lo : 0;
      const long double size = std::max(std::abs(polynomial(model, tables, s) - value) + against * model.back(), 0.0L);
      if (i == kMeasurements && size > 1) return kInfinity;
      if (i < kMeasurements)
        sums[likelihood.measurements[i].group] += std::pow(size * likelihood.measurements[i].weight.lo, 2);
    }
    return static_cast<double>(
        likelihood.names.empty() ? sums[0] : sums[0] + 3 * std::log(sums[1] / 3) + 3 * std::log(sums[2] / 3));
  }

  template <class Visit>
  static void on_grid(Visit visit) {
    for (int i = 0; i < 41 * 41; ++i) {
      const double s[] = {i % 41 / 20.0 - 1, std::floor(i / 41.0) / 20 - 1};
      visit(s);
    }
  }

  double least(double against) const {
    double lowest = kInfinity;
    on_grid([&](const double* s) { lowest = std::min(lowest, objective(s, against)); });
    return lowest;
  }

  std::mt19937 random;
  OwnedShiftTables tables{2, 3};
  Likelihood likelihood;
  System system;
  Cell cell;
};

template <class Check>
void for_random_models(Check check) {
  for (int seed = 0; seed < 36; ++seed) {
    const bool mixed = seed % 3 == 2;
    const RandomModels models(seed, mixed ? Likelihood::Form::kMixed : Likelihood::Form::kKnown,
                              seed % 2 == 0 ? 1e-6 : 0.05);
    const Deviance deviance(models.likelihood);
    const FitLevel level{models.least(-1) + 3, 3, {}};
    if (!std::isfinite(level.threshold)) continue;
    QuadraticRelaxation relaxation(models.cell, models.system, deviance, level);
    SCOPED_TRACE(seed);
    check(models, level, relaxation, !mixed && seed % 2 == 0);
  }
}

TEST(QuadraticRelaxation, HoldsEveryFitAndIsTightOnLinearModels) {
  for_random_models(
      [](const RandomModels& models, const FitLevel& level, QuadraticRelaxation& relaxation, bool linear) {
        const std::span<const double> output = models.cell.modelled(models.system).model(0);
        Box hull;
        double highest = -kInfinity, least_in_slice = kInfinity;
        RandomModels::on_grid([&](const double* s) {
          const double objective = models.objective(s, -1);
          if (objective > level.threshold) return;
          include(hull, {{2 + s[0], 2 + s[0]}, {2 + s[1], 2 + s[1]}});
          highest = std::max(highest, static_cast<double>(models.polynomial(output, models.tables, s)) + output.back());
          if (s[0] >= 0.25 && s[0] <= 0.5) least_in_slice = std::min(least_in_slice, objective);
        });
        const auto expect_above = [&](double bound, double attained, double slack) {
          EXPECT_GE(bound, attained - 1e-12);
          EXPECT_LE(bound, linear ? attained + slack : kInfinity);
        };
        expect_above(-relaxation.least(), -models.least(-1), 0.5);
        EXPECT_LE(relaxation.least(0, {2.25, 2.5}), least_in_slice);
        for (int e = 0; e < 4; ++e) {
          const BoxEnd end = BoxEnd::number(e);
          expect_above(std::min(relaxation.extent(end), end.of(models.cell.box)), end.of(hull), 0.15);
        }
        expect_above(std::min(relaxation.extent(output, 1), model_range(output).hi), highest, 0.15);
      });
}

TEST(QuadraticRelaxation, WitnessesFitWhateverTheRemaindersDo) {
  int found = 0;
  for_random_models(
      [&](const RandomModels& models, const FitLevel& level, QuadraticRelaxation& relaxation, bool linear) {
        const auto at_corner = [&](const Box& box) {
          const double s[] = {box[0].lo - 2, box[1].hi - 2};
          return models.objective(s, 1);
        };
        if (const auto lowest = relaxation.lowest(kInfinity)) {
          EXPECT_LE(at_corner(lowest->box), lowest->objective);
        }
        for (int e = 0; e < 4; ++e) {
          const BoxEnd end = BoxEnd::number(e);
          const std::optional<Box> witness = relaxation.witness(end, 1e-3);
          ASSERT_TRUE(witness || !linear);
          if (!witness) continue;
          ++found;
          EXPECT_LE(at_corner(*witness), level.threshold);
          EXPECT_GE(end.of(*witness) + (linear ? 0.05 : 2), std::min(relaxation.extent(end), end.of(models.cell.box)));
        }
      });
  EXPECT_GT(found, 60);
}

TEST(SquaredModels, DecideOnlyWhatTheResidualsDo) {
  const OwnedShiftTables tables(2, 6);
  int decided = 0;
  for_random_models([&](const RandomModels& models, const FitLevel& level, QuadraticRelaxation& relaxation, bool) {
    const SquaredModels squared = squared_models(models.cell, relaxation, level, tables);
    RandomModels::on_grid([&](const double* s) {
      bool met = squared.cell.evidence.unknown == 0, broken = false;
      for (std::size_t j = 0; j < squared.system.observations.size(); ++j) {
        const std::span<const double> model = squared.cell.modelled(squared.system).model(j);
        const long double value = models.polynomial(model, tables, s);
        const Observation& allowed = squared.system.observations[j];
        met = met && allowed.inner.lo <= value - model.back() && value + model.back() <= allowed.inner.hi;
        broken = broken || value + model.back() < allowed.outer.lo || allowed.outer.hi < value - model.back();
      }
      decided += met || broken ? 1 : 0;
      ASSERT_TRUE(!met || models.objective(s, 1) <= level.threshold);
      ASSERT_TRUE(!broken || models.objective(s, -1) > level.threshold);
    });
  });
  EXPECT_GT(decided, 30000);
}

// About t = 0 the line's two parameters are independent: a = 2.2, b = 1.1, S = 0.7 and the sum of t^2 is 10.
constexpr const char* kLineTable = "t,y\n2,4\n-2,0\n0,2\n1,4\n-1,1\n";

Solved line(const std::string& noise, const std::string& more = "") {
  return solved(job(fmt::format(R"toml(equations = "y = a + b*t"
t0 = -2
[parameters]
a = [-100, 100]
b = [-100, 100]
[errors]
y = {{ {} }}
{}
)toml",
                                noise, more),
                    kLineTable));
}

void expect_interval(const Solved& result, int axis, double centre, double radius) {
  const Bounds outer = result.census.hull[axis], inner = result.census.inner.hull[axis];
  for (const double sign : {-1, 1}) {
    const auto reach = [&](Bounds range) { return ((sign > 0 ? range.hi : range.lo) - centre) * sign / radius; };
    EXPECT_THAT(reach(outer), testing::AllOf(testing::Ge(1 - 1e-8), testing::Le(1.011)));
    EXPECT_THAT(reach(inner), testing::AllOf(testing::Le(1 + 1e-8), testing::Ge(0.989)));
  }
}

TEST(Noise, ALineHasTheTextbookIntervals) {
  constexpr double kStudent = 3.182446305284263, kNormal = 1.959963984540054;  // at 97.5%, the first for 3 degrees
  const Solved unknown = line("sd = \"unknown\""), known = line("sd = 0.5");
  expect_interval(unknown, 0, 2.2, kStudent * std::sqrt(0.7 / 3 / 5));
  expect_interval(unknown, 1, 1.1, kStudent * std::sqrt(0.7 / 3 / 10));
  EXPECT_NEAR(unknown.outcome.inference.deviations.at(0), std::sqrt(0.7 / 3), 1e-9);
  expect_interval(known, 1, 1.1, kNormal * 0.5 / std::sqrt(10));
  EXPECT_THAT(known.outcome.best->objective.lo, testing::AllOf(testing::Le(2.8), testing::Ge(2.6)));
  EXPECT_THAT(known.outcome.best->objective.hi, testing::AllOf(testing::Ge(2.8), testing::Le(2.8 + 1e-9)));
}

// No vector meets the bound on x for every start, so none has an objective.
TEST(Noise, WithoutAnyProvedVectorThereIsNoMode) {
  const Solved result =
      solved(job("equations = \"x' = -x\\ny = p*x\"\nparameters.p = [1, 2]\ninitial.x = [0.9, 1.1]\n"
                 "errors = { x.abs = 0.01, y.sd = 0.1 }\nsearch.epsilon = 0.1",
                 "t,x,y\n1,0.37,0.55\n"));
  EXPECT_FALSE(result.outcome.best);
  EXPECT_TRUE(result.outcome.inference.minima.empty());
  EXPECT_EQ(result.census.boundary.volume, 1);
}

TEST(Noise, TheJointRegionOfALineIsAnEllipse) {
  const Solved result = line("sd = 0.5", "[search]\njoint = true\nconfidence = 0.9\ngap = 0.01");
  const double area = std::numbers::pi * -2 * std::log(0.1) * 0.25 / std::sqrt(5 * 10) / (200 * 200);
  EXPECT_LE(result.gap(), 0.01);
  EXPECT_LE(result.census.inner.volume, area);
  EXPECT_GE(result.census.inner.volume + result.census.boundary.volume, area);
}

TEST(Noise, ProfilesHoldTheParabolaOfALine) {
  const Profile profile = line("sd = 0.5").outcome.inference.profiles.at(1);
  for (std::size_t k = 0; k < profile.least.size(); ++k) {
    const double exact = 2.8 + 40 * std::pow(std::clamp(1.1, profile.edges[k], profile.edges[k + 1]) - 1.1, 2);
    EXPECT_THAT(profile.least[k].lo, testing::AllOf(testing::Le(exact), testing::Ge(exact - 0.2)));
    EXPECT_THAT(profile.least[k].hi, testing::AllOf(testing::Ge(exact), testing::Le(exact + 0.2)));
  }
}

TEST(Derived, RangesAreThoseOverTheSetAndNotOverItsHull) {
  const auto expect_derived = [](const Solved& result, double lo, double hi) {
    const DerivedRange range = result.outcome.inference.derived.at(0);
    const double slack = 0.011 * (hi - lo);
    EXPECT_THAT(range.outer->lo, testing::AllOf(testing::Le(lo), testing::Ge(lo - slack)));
    EXPECT_THAT(range.outer->hi, testing::AllOf(testing::Ge(hi), testing::Le(hi + slack)));
    EXPECT_THAT(range.inner->lo, testing::AllOf(testing::Ge(lo), testing::Le(lo + slack)));
    EXPECT_THAT(range.inner->hi, testing::AllOf(testing::Le(hi), testing::Ge(hi - slack)));
  };
  const double radius = 1.959963984540054 * 0.5 * std::sqrt(1.0 / 5 + 4.0 / 10);
  expect_derived(line("sd = 0.5", "[derived]\nc = \"exp(a + 2*b)\""), std::exp(4.4 - radius), std::exp(4.4 + radius));
  // The measurements at t = 2, 1 and -2 hold this value between 3.4 + 3.4 / 3 - 0.6 / 3 and 4.6.
  expect_derived(line("abs = 0.6", "[derived]\nc = \"a + 2*b\""), 3.4 + (3.4 - 0.6) / 3, 4.6);
}

/// The frequency of a short cosine: its alias 2 pi - w fits nearly as well, since the times are nearly whole.
v1::Job aliased(const std::string& more = "") {
  return job(R"toml(equations = "y = A*cos(w*t)"
)toml" + more + R"(
[parameters]
w = [0.1, 6]
A = { range = [0.01, 100], scale = "log" }
[errors]
y = { sd = 0.1 }
)",
             "t,y\n0,2.05\n1,1.02\n2.002,-0.88\n3,-1.93\n4,-1.35\n5.001,0.62\n");
}

TEST(Noise, TwoModesOfNearlyEqualLikelihoodAreBothReported) {
  const Solved result = solved(aliased());
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  EXPECT_EQ(result.census.parts, 2);
  EXPECT_EQ(result.census.undecided_parts, 0);
  for (const double w : {1.0, 2 * std::numbers::pi - 1}) {
    EXPECT_TRUE(std::ranges::any_of(result.outcome.inference.minima, [&](const RatedVector& minimum) {
      return std::abs(minimum.vector[0] - w) < 0.03;
    }));
  }
  const Solved one = solved(aliased("constraints = [\"w > pi\"]"));
  EXPECT_EQ(one.census.parts, 1);
  EXPECT_GT(one.census.hull[0].lo, 5.2);
}

TEST(Noise, AFitThatNoDescentFindsLowersTheThreshold) {
  // The peak is too narrow for any start to feel it.
  const v1::Job needle = job(R"toml(equations = "y = exp(-((t - c)/0.001)^2)"
[parameters]
c = [0, 1000]
[errors]
y = { sd = 0.01 }
)toml",
                             "t,y\n377.7,1\n377.701,0.367879\n600,0\n");
  const Solved result = solved(needle);
  EXPECT_NEAR(*result.outcome.inference.threshold, 3.8415, 0.01);
  EXPECT_LT(width(result.census.hull[0]), 1e-4);
  EXPECT_TRUE(result.census.hull[0].lo < 377.7 && 377.7 < result.census.hull[0].hi);

  const Interrupt interrupt;
  Engine engine({}, interrupt);
  const Outcome fit = fit_with_noise(result.problem, 1e-3, std::nullopt, engine, [](const Progress&) {});
  EXPECT_LT(fit.best->objective.hi, 1e-6);
}

TEST(Noise, SeveralUnknownDeviationsAreProfiledOut) {
  // The objective is 3 log((2 + 3 c^2) / 3) + 3 log((8 + 3 c^2) / 3), and least at c = 0.
  const Solved result = solved(job(R"(equations = "y = c"
[parameters]
c = [-50, 80]
[errors]
y = { sd = "one" }
"1*y" = { column = "z", sd = "other" }
)",
                                   "t,y,z\n0,-1,2\n1,0,0\n2,1,-2\n"));
  const double product = 16 * std::exp(3.841458820694124 / 3);
  EXPECT_NEAR(*result.outcome.inference.threshold, 3 * std::log(product / 9), 1e-7);
  expect_interval(result, 0, 0, std::sqrt((std::sqrt(9 + product) - 5) / 3));
}

TEST(Noise, ASearchGoesOnFromACheckpointWithItsThreshold) {
  const Problem problem = make_problem(aliased());
  const Interrupt interrupt;
  Engine engine({}, interrupt);
  std::vector<std::string> checkpoints;
  const Outcome whole =
      solve(problem, std::nullopt, engine, [&](const Progress& now) { checkpoints.push_back(now.checkpoint()); });
  std::size_t rounds = 0;
  const Outcome resumed = solve(problem, std::nullopt, engine, [&](const Progress&) { ++rounds; }, {checkpoints.at(3)});
  EXPECT_EQ(rounds + 4, checkpoints.size());
  EXPECT_EQ(resumed.tree, whole.tree);
  EXPECT_EQ(resumed.inference.threshold, whole.inference.threshold);
}

TEST(Noise, AboutNineteenInTwentyRangesHoldTheTrueRate) {
  v1::Job decay = job(R"toml(equations = "y = A*exp(-k*t)"
[parameters]
k = { range = [0.01, 10], scale = "log" }
A = { range = [1, 100], scale = "log" }
[errors]
y = { sd = "unknown" }
)toml",
                      "t,y\n0,0\n0.5,0\n1,0\n2,0\n3,0\n4,0\n6,0\n8,0\n");
  std::mt19937 random(1);
  const auto uniform = [&] { return std::ldexp(static_cast<double>(random()) + 0.5, -32); };
  int held = 0;
  for (int run = 0; run < 500; ++run) {
    for (v1::Measurement& m : *decay.mutable_series(0)->mutable_measurements()) {
      const double radius = std::sqrt(-2 * std::log(uniform())),
                   noise = radius * std::cos(2 * std::numbers::pi * uniform());
      m.set_value(fmt::format("{:.4f}", 10 * std::exp(-0.4 * std::stod(m.time())) + 0.3 * noise));
    }
    const Bounds rate = solved(decay, std::nullopt, {.threads = 1}).census.hull[0];
    held += rate.lo <= std::log10(0.4) && std::log10(0.4) <= rate.hi ? 1 : 0;
  }
  RecordProperty("held", held);
  EXPECT_NEAR(held, 475, 15);  // three standard deviations
}

}  // namespace
}  // namespace pavior::test
