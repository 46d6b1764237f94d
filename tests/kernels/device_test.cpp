#include <gmock/gmock.h>

#include "server/search/bound/integrator.h"
#include "tests/kernels/host_device.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

v1::Job pendulum() {
  return job(R"(equations = """
x' = v
v' = -a*sin(x) - b*v/(1 + exp(-x))
"""
parameters = { a = [0.5, 3], b = [0, 1] }
initial = { x = 1, v = 0 }
errors = { x = { abs = 0.1 } }
search = { gap = 0.1 })",
             "t,x\n0.5,0.82\n1,0.38\n2,-0.5\n");
}

/// 150 boxes, of which some fit and some do not: more than one launch holds, and no whole number of warps.
void expect_same_as_cpu(Device& device, Method method) {
  const System system = make_problem(pendulum()).system;
  std::vector<Box> boxes;
  boxes.reserve(150);
  for (int i = 0; i < 150; ++i)
    boxes.push_back({{0.5 + i * 37 % 150 / 60.0, 0.52 + i * 37 % 150 / 60.0}, {i / 300.0, i / 299.0 + 0.01}});
  const Integration expected(system, patient(system, method), boxes, 1e-4),
      actual(system, patient(system, method), boxes, 1e-4);
  expected.run();
  const std::int64_t steps = device.integrate(actual.plan, actual.batch, 5, 150);
  int misfits = 0;
  double expected_steps = 0;
  for (int i = 5; i < 150; ++i) {
    EXPECT_TRUE(same_result(expected.batch, actual.batch, i)) << name_of(method) << ", box " << i;
    misfits += expected.batch.reports[i].ending == Ending::kMisfit ? 1 : 0;
    expected_steps += expected.batch.reports[i].steps;
  }
  EXPECT_EQ(steps, expected_steps);
  EXPECT_THAT(misfits, testing::AllOf(testing::Gt(20), testing::Lt(135)));
}

EngineOptions on_host_devices(const std::string& backend, HostDeviceOptions device) {
  EngineOptions options{backend};
  options.open_devices = [device] {
    std::vector<std::unique_ptr<Device>> devices;
    devices.push_back(host_device(device));
    devices.push_back(host_device(device));
    return devices;
  };
  return options;
}

TEST(Launcher, GivesTheBitsOfTheCpuOverSeveralLaunches) {
  for (const Method method : kMethods) {
    int launches = 0;
    expect_same_as_cpu(*host_device({method == Method::kPolynomial ? 1200000U : 700000U, &launches}), method);
    EXPECT_GT(launches, 1) << name_of(method);
  }
}

TEST(Launcher, RefusesAModelThatDoesNotFitInMemory) {
  EXPECT_THROW(expect_same_as_cpu(*host_device({10000}), Method::kPolynomial), BackendUnavailable);
}

TEST(Engine, PavesTheSameOnDevices) {
  EXPECT_EQ(solved(pendulum(), std::nullopt, on_host_devices("cuda", {})).outcome.tree,
            solved(pendulum()).outcome.tree);
}

TEST(Engine, FinishesOnTheCpuWhatADisplaysWatchdogCutsShort) {
  const EngineOptions watched = on_host_devices("cuda", {.most_boxes = 13, .boxes_before_watchdog = 9});
  EXPECT_EQ(solved(pendulum(), std::nullopt, watched).outcome.tree, solved(pendulum()).outcome.tree);
  EXPECT_THAT([] { solved(pendulum(), std::nullopt, on_host_devices("cuda", {.boxes_before_watchdog = 0})); },
              testing::ThrowsMessage<BackendUnavailable>(testing::HasSubstr("drives a display")));
}

TEST(Engine, RefusesADeviceThatRoundsWrongly) {
  const PackedPlan plan(make_problem(pendulum()).system, {.variables = 2, .degree = 1, .max_steps = 10});
  const Interrupt never;
  Engine engine(on_host_devices("cuda", {.rounds_to_nearest = true}), never);
  const double box[] = {1, 1.01, 0.3, 0.31, 1e-3};
  EXPECT_THAT([&] { engine.integrate(plan, box); },
              testing::ThrowsMessage<BackendUnavailable>(testing::HasSubstr("same bits")));
}

TEST(Engine, AutoSendsLargeBatchesToSoundDevicesAndElseGoesOn) {
  const System system = make_problem(pendulum()).system;
  std::vector<Box> boxes;
  boxes.reserve(4500);
  for (int i = 0; i < 4500; ++i) boxes.push_back({{1 + i * 3e-4, 1.01 + i * 3e-4}, {0.3, 0.31}});
  const Integration expected(system, {Method::kPolynomial, 4, 2, 1}, boxes, 1e-2);
  expected.run();
  for (const bool faulty : {false, true}) {
    const Interrupt never;
    EngineOptions options = on_host_devices("auto", {.rounds_to_nearest = faulty});
    options.threads = 2;
    Engine engine(options, never);
    Integrations result;
    for (int batches = 0; engine.device_share() == 0; ++batches) {
      ASSERT_EQ(engine.backend().find("cuda"), std::string::npos);  // a short job is not worth opening a device
      ASSERT_LT(batches, 100);
      result = engine.integrate(expected.plan, {expected.batch.boxes, boxes.size() * 5});
    }
    const Batch actual{&*expected.plan, 4500, nullptr, result.numbers.get(), result.reports.data(), nullptr};
    for (int i = 0; i < 4500; ++i) ASSERT_TRUE(same_result(expected.batch, actual, i)) << i;
    EXPECT_EQ(engine.backend().ends_with("+cuda"), !faulty);
  }
}

TEST(Launcher, ContractsTurnedBoxesAndSendsBackOnlyThoseThatAreLeft) {
  System system = make_problem(pendulum()).system;
  for (Observation& o : system.observations) o.outer = {o.outer.lo + 0.07, o.outer.hi - 0.07};
  Settings settings = patient(system, Method::kPolynomial);
  settings.turned = true;
  BoxList plain, contracted;
  for (int i = 0; i < 150; ++i) {
    const Box box{{0.5 + i * 37 % 150 / 70.0, 0.8 + i * 37 % 150 / 70.0}, {i / 200.0, i / 200.0 + 0.25}};
    plain.add(box, 1e-4, TurnedBox::of(box).chart);
    contracted.add(box, 1e-4, TurnedBox::of(box).chart, centre_of(box));
  }
  const Interrupt never;
  int launches = 0;
  Engine cpu({}, never), device(on_host_devices("cuda", {1200000, &launches}), never);
  const Integrations uncontracted = cpu.integrate({system, settings}, plain.numbers());
  settings.contracts = true;
  const PackedPlan plan(system, settings);
  Integrations expected = cpu.integrate(plan, contracted.numbers()),
               actual = device.integrate(plan, contracted.numbers());
  const auto batch_of = [&](Integrations& done) {
    return Batch{&*plan, 150, nullptr, done.numbers.get(), done.reports.data(), nullptr};
  };
  for (int i = 0; i < 150; ++i) ASSERT_TRUE(same_result(batch_of(expected), batch_of(actual), i)) << i;
  const auto misfits = [](const Integrations& done) {
    return std::ranges::count(done.reports, Ending::kMisfit, &Report::ending);
  };
  EXPECT_THAT(misfits(actual), testing::AllOf(testing::Gt(misfits(uncontracted)), testing::Lt(150)));
  EXPECT_GT(launches, 3);
}

// The seconds are made up: a lane does 1e9 multiplications a second.
TEST(DeviceRule, GoesByCountedWorkAndFollowsTheDevicesLaunches) {
  DeviceRule rule(8);
  EXPECT_FALSE(rule.favours_device({4000, 1e5}));
  rule.note_cpu({800, 2e6}, 0.2);
  EXPECT_TRUE(rule.favours_device({4000, 1e5}));
  EXPECT_FALSE(rule.favours_device({4000, 1e3}));
  EXPECT_FALSE(rule.favours_device({100, 1e9}));
  EXPECT_TRUE(rule.favours_device({400, 1e6}));
  rule.note_device({400, 1e6}, 0.1);
  EXPECT_FALSE(rule.favours_device({700, 1e6}));
  EXPECT_TRUE(rule.favours_device({900, 1e6}));
  rule.note_device({80000, 1e6}, 1);
  EXPECT_TRUE(rule.favours_device({900, 1e6}));
  rule.note_device({900, 1e6}, 0.005);
  EXPECT_TRUE(rule.favours_device({100, 1e9}));
}

TEST(Gpu, GivesTheBitsOfTheCpu) {
  std::vector<std::unique_ptr<Device>> devices;
  try {
    devices = open_cuda_devices();
  } catch (const BackendUnavailable& error) {
    GTEST_SKIP() << error.what();
  }
  for (const auto& device : devices) {
    for (const Method method : kMethods) expect_same_as_cpu(*device, method);
  }
  EXPECT_EQ(solved(pendulum(), std::nullopt, {"cuda"}).outcome.tree, solved(pendulum()).outcome.tree);
}

}  // namespace
}  // namespace pavior::test
