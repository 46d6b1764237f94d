// What travels between a server and its workers.
#include <gmock/gmock.h>

#include "server/cluster/messages.h"
#include "server/cluster/task_size.h"
#include "server/engine/engine.h"
#include "server/selftest/samples.h"

namespace pavior::test {
namespace {

TEST(Tasks, CarryEveryNumberThatAnyKernelGivesAndNoOther) {
  constexpr int kBoxes = 24;
  for (const Sample& sample : make_samples(kBoxes)) {
    const std::size_t size = kBoxes * result_size(*sample.plan);
    std::vector<double> sent(size, 12345), received(size, 12345);
    std::vector<Report> reports(kBoxes), read(kBoxes);
    const Batch from{&*sample.plan, kBoxes, sample.boxes.data(), sent.data(), reports.data(), nullptr};
    const Batch to{&*sample.plan, kBoxes, nullptr, received.data(), read.data(), nullptr};
    Cpu::named("scalar").integrate(from, 0, kBoxes);
    std::string bytes;
    append_results(bytes, from, 0, kBoxes);
    EXPECT_FALSE(take_results(std::string_view(bytes).substr(0, bytes.size() - 1), to, 0, kBoxes));
    EXPECT_FALSE(take_results(bytes + "x", to, 0, kBoxes));
    ASSERT_TRUE(take_results(bytes, to, 0, kBoxes));
    for (std::size_t k = 0; k < size; ++k) {
      const std::size_t box = k / result_size(*sample.plan);
      ASSERT_EQ(read[box].ending, reports[box].ending);
      if (reports[box].ending == Ending::kMisfit) {
        ASSERT_EQ(received[k], 12345);
      } else if (k % result_size(*sample.plan) + sample.plan->tail_size >= result_size(*sample.plan) ||
                 reports[box].ending == Ending::kComplete) {
        ASSERT_THAT(received[k], testing::NanSensitiveDoubleEq(sent[k])) << static_cast<int>(sample.plan->method);
      }
    }
  }
}

std::vector<int> tasks_of(Work batch, int workers) {
  std::vector<int> tasks;
  for (int left = batch.boxes; left > 0; left -= tasks.back())
    tasks.push_back(std::min(boxes_of_task(batch, left, workers), left));
  return tasks;
}

TEST(Tasks, AreFewAndLetAnyNumberOfWorkersEndTogether) {
  const Work round{8192, 2e6};
  for (const int workers : {1, 2, 16, 256}) {
    const std::vector<int> tasks = tasks_of(round, workers);
    std::vector<int> loads(workers);
    for (const int boxes : tasks) *std::ranges::min_element(loads) += boxes;
    EXPECT_LE(std::ranges::max(loads), 1.1 * round.boxes / workers) << workers;
    EXPECT_THAT(std::ssize(tasks), testing::AllOf(testing::Ge(2 * workers), testing::Le(16 + 5 * workers)));
  }
  EXPECT_GT(tasks_of(round, 0).size(), 100);
  EXPECT_THAT(tasks_of({3, 0}, 0), testing::ElementsAre(3));
}

}  // namespace
}  // namespace pavior::test
