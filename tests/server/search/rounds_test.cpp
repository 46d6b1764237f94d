// Rounds that fill a device, and boxes that do not hold up their lanes.
#include <gmock/gmock.h>

#include "server/search/bound/settings.h"
#include "server/search/bounded_search.h"
#include "server/search/branch/brancher.h"
#include "server/search/goals/hull_goal.h"
#include "server/search/turned/growth_system.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

/// The decimal logarithms of the vector at which the data were simulated.
const std::vector<double> kOutbreakTruth{0, -0.5, -1, -4};

Problem outbreak() {
  return make_problem(job(R"(equations = "S' = -b*S*I\nE' = b*S*I - s*E\nI' = s*E - g*I"
    initial = { S = 1, E = 0, I = 'i' }
    errors.I.rel = 0.2
    [parameters]
    b = { range = [0.1, 10], scale = 'log' }
    s = { range = [0.03, 3], scale = 'log' }
    g = { range = [0.01, 1], scale = 'log' }
    i = { range = [1e-6, 1e-2], scale = 'log' })",
                          "t,I\n10,0.00227\n20,0.0766\n30,0.47\n40,0.281\n"));
}

constexpr std::int64_t kOpening = 3000;  // integrations

TEST(Rounds, CellsThatOnlyMultiplyAreCutUpAtOnceAndKeepEveryFit) {
  const Solved result = solved_up_to(outbreak(), kOpening);
  EXPECT_GE(result.largest_batch, 4096);
  // Along this line the growth rate stays about the same, so the fits cross several cuts.
  Simulator simulator(result.problem.system, 1);
  std::vector<std::vector<double>> fits;
  for (int along = -30; along <= 30; ++along) {
    for (int across = -30; across <= 30; ++across) {
      std::vector<double> vector = kOutbreakTruth;
      vector[0] += 0.01 * along;
      vector[1] += 0.002 * across - 0.013 * along;
      bool fit = simulator.run(vector, 1e-8) == 4;
      for (int k = 0; k < 4; ++k) {
        const Bounds allowed = result.problem.system.observations[k].inner;
        fit = fit && allowed.lo * 1.001 < *simulator.value(k) && *simulator.value(k) < allowed.hi * 0.999;
      }
      if (fit) fits.push_back(vector);
    }
  }
  ASSERT_GT(fits.size(), 50U);
  for (const Solved::Cover cover : result.covers(fits)) EXPECT_GT(cover.inner + cover.boundary, 0);
}

TEST(Rounds, StaySmallWhereTheLimitOnBoxesHasNoRoom) {
  Problem problem = outbreak();
  problem.goals.max_boxes = 400;
  const Solved result = solved_up_to(problem, kOpening);
  EXPECT_LT(result.largest_batch, 4096);
  EXPECT_THAT(result.census.boundary.boxes, testing::AllOf(testing::Gt(100), testing::Le(400)));
}

TEST(Rounds, TheFitterCountsOnProposalsOnlyWherePiecesAreRefined) {
  const Problem problem = outbreak();
  const ErrorBounds criterion(problem.system);
  const Interrupt never;
  Engine engine({}, never);
  for (const std::optional<Method> method : {std::optional<Method>(), std::optional(Method::kPolynomial)}) {
    SearchParts parts(criterion, method, engine);
    EXPECT_EQ(HullGoal(problem.goals, parts).gets_proposals(), !method);
  }
}

TEST(Rounds, ATurnedBoxWhoseErrorsBlowUpEndsSoonerAndSeesAsMuch) {
  const System system = in_growth_coordinates(outbreak().system);
  Box around;
  for (const double centre : kOutbreakTruth) around.push_back({centre - 0.3, centre + 0.3});
  const std::vector<Box> boxes = bisect(around, std::array{0, 1, 2, 3});
  const auto totals = [&](bool turned) {
    Settings settings = first_settings(system, Method::kPolynomial);
    settings.turned = turned;
    const Integration integration(system, settings, boxes, 2e-5);
    integration.run();
    std::pair<double, int> sum;
    for (const Report& report : std::span(integration.batch.reports, boxes.size()))
      sum.first += report.steps, sum.second += report.observed;
    return sum;
  };
  const auto [plain_steps, plain_observed] = totals(false);
  const auto [steps, observed] = totals(true);
  EXPECT_GT(observed, 0);
  EXPECT_EQ(observed, plain_observed);
  EXPECT_LT(steps, 0.9 * plain_steps);
}

}  // namespace
}  // namespace pavior::test
