// Boxes that move to other lanes on their way.
#include "kernels/cpu/refill.h"

#include <gmock/gmock.h>

#include <set>

#include "tests/oracle/dice.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

constexpr int kStops = 24;

std::string table_of_decay() {
  std::string table = "t,x\n";
  for (int k = 1; k <= kStops; ++k) table += fmt::format("{},{:.4f}\n", k / 4.0, std::exp(-k / 16.0));
  return table;
}

// The column of a box holds its index and the stops that it has passed.
TEST(Refill, TakesEachBoxThroughItsOwnStopsInFullerGroups) {
  constexpr int kLanes = 4, kBoxes = 401;
  const v1::Job decay =
      job("equations = \"x' = -k*x\"\nparameters.k = [0, 1]\ninitial.x = 1\nerrors.x.abs = 0.1", table_of_decay());
  const PackedPlan plan(make_problem(decay).system, {});
  const auto life = [](int box) { return 1 + box * 7 % kStops; };
  std::array<double, 2 * kLanes> workspace{};
  std::vector<int> passed(kBoxes);
  double lanes_offered = 0;
  run_with_refills(*plan, 0, kBoxes, kLanes, workspace, [&](Group& group) {
    for (int lane = 0; lane < kLanes && group.stop == 0; ++lane)
      workspace.at(lane) = group.boxes[lane], workspace.at(kLanes + lane) = 0;
    for (int free = 0; free < kLanes && (free == 0 || group.stop % group.halting_stride != 0);) {
      ++group.stop;
      lanes_offered += kLanes;
      for (int lane = 0; lane < kLanes; ++lane) {
        int& box = group.boxes[lane];
        if (box == Group::kFree) continue;
        ASSERT_EQ(workspace.at(lane), box);
        ASSERT_EQ(++workspace.at(kLanes + lane), group.stop);
        if (++passed[box] == life(box)) box = Group::kFree;
      }
      free = static_cast<int>(std::count(group.boxes, group.boxes + kLanes, Group::kFree));
    }
  });
  double lanes_used = 0;
  for (int box = 0; box < kBoxes; ++box) {
    EXPECT_EQ(passed[box], life(box));
    lanes_used += life(box);
  }
  EXPECT_GT(lanes_used / lanes_offered, 0.85);  // 0.57 if each group stayed together
}

// With V = 0 in its box, x starts unbounded; and the measurement leaves y no value to start from.
TEST(Neighbours, DoNotChangeHowABoxEndsThatTakesNoStep) {
  const System system = make_problem(job(R"(equations = "x' = -x\ny' = sqrt(x) - y/9"
    parameters = { V = [0, 10], c = [0, 100] }
    initial = { x = '1/V', y = 'c' }
    errors.y.abs = 0.1)",
                                         "t,y\n1,1.5\n2,1.7\n"))
                            .system;
  const std::vector<Box> boxes{{{0, 1}, {50, 60}}, {{1, 2}, {0.5, 1.5}}};
  const Integration alone(system, {.method = Method::kSieve}, boxes, 0.01);
  alone.run(Cpu::named("scalar"));
  ASSERT_EQ(alone.batch.reports[0].steps, 0);
  for (const Cpu* cpu : Cpu::available()) {
    const Integration together(system, {.method = Method::kSieve}, boxes, 0.01);
    together.run(*cpu);
    EXPECT_TRUE(same_result(alone.batch, together.batch, 0)) << cpu->name();
  }
}

class MovedBoxes : public testing::TestWithParam<const char*> {};

// The rates are spread around that of the table, so that neighbours end at different stops.
TEST_P(MovedBoxes, KeepTheBitsThatTheyHaveAlone) {
  const std::string text =
      std::string("parameters = { k = [0.1, 0.6], b = [0.5, 3] }\nerrors.x.abs = 0.05\n") + GetParam();
  const System system = make_problem(job(text, table_of_decay())).system;
  Dice dice(3);
  std::vector<Box> boxes(45);
  for (Box& box : boxes) {
    const double k = 0.15 + 0.25 * dice.share(), b = 0.5 + 2 * dice.share(), size = std::ldexp(1, -dice.between(5, 9));
    box = {{k, k + size / 4}, {b, b + size}};
  }
  for (const Method method : {Method::kPolynomial, Method::kBracket, Method::kTaylor, Method::kStiff, Method::kSieve}) {
    if (method == Method::kSieve && !system.branches.empty()) continue;
    Settings settings = patient(system, method);
    settings.give_up = true;
    const Integration alone(system, settings, boxes, method == Method::kSieve ? 0.003 : 1e-4);
    alone.run(Cpu::named("scalar"));
    std::set<int> ends;
    for (const Report& report : std::span(alone.batch.reports, boxes.size())) ends.insert(report.observed);
    EXPECT_GT(ends.size(), 4U) << static_cast<int>(method);
    for (const Cpu* cpu : Cpu::available()) {
      const Integration moved(system, settings, boxes, method == Method::kSieve ? 0.003 : 1e-4);
      moved.run(*cpu);
      for (int i = 0; i < moved.batch.count; ++i)
        ASSERT_TRUE(same_result(alone.batch, moved.batch, i)) << static_cast<int>(method) << ", " << cpu->name() << i;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(
    Models, MovedBoxes,
    testing::Values(
        "equations = \"x' = -k*x + y/50\\ny' = -b*y*x + sin(t)/9\"\ninitial = { x = 1, y = 0 }",
        "equations = \"x' = -k*x + y/50\\ny' = -b*y\"\ninitial = { x = 1, y = 0 }\n"
        "doses = [{ to = 'y', at = 1.5, amount = 1 }, { to = 'y', at = 3.1, amount = 'b' }]",
        "equations = \"x' = -k*x + piecewise(t < b, 0, 0.01)\"\ninitial.x = 1",
        "equations = \"x' = -k*max(x, b/8)\"\ninitial.x = 1",
        "equations = \"(1 + x^2/90)*x' = -k*z\\n0 = z + b*z^3/90 - x\"\ninitial.x = 1\nalgebraic.z = [0, 2]"));

}  // namespace
}  // namespace pavior::test
