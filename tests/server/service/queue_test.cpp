// The queue from many threads at once. It needs no transport, so ThreadSanitizer sees all of its synchronisation.
#include <gmock/gmock.h>

#include "server/log/log.h"
#include "server/service/job_queue.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

TEST(Queue, ManyCallersSubmitCancelListAndDeleteAtOnce) {
  configure_logging("off", false);
  v1::SubmitRequest quick;
  *quick.mutable_job() =
      job("equations = \"y' = -k*y\"\nparameters.k = [0, 3]\ninitial.y = 1\nerrors.y.abs = 0.1", "t,y\n1,0.5\n");
  quick.mutable_options()->set_threads(2);
  v1::SubmitRequest endless = quick;
  endless.mutable_options()->set_method(v1::METHOD_BRACKET);
  endless.mutable_job()->mutable_search()->set_epsilon(1e-300);
  endless.mutable_job()->mutable_series(0)->mutable_output()->set_text("y + k - sqrt(k^2 + 1e-9)");

  ServerOptions options;
  options.state = scratch_folder() / "state";
  options.short_seconds = 0.002;
  Facilities facilities(options);
  JobQueue queue(facilities);
  const auto caller = [&](const std::string& name) {
    std::string first_tree;
    for (int round = 0; round < 6; ++round) {
      const bool cancels = round % 2 == 1;
      const std::string id = queue.submit(name, cancels ? endless : quick).job().job_id();
      EXPECT_EQ(queue.list(name, "", 10).size(), 1U);
      if (cancels) queue.cancel(name, id);
      while (!has_ended(queue.get(name, id, std::chrono::milliseconds(5)))) {
      }
      EXPECT_EQ(queue.get(name, id).state(), v1::JobInfo::FINISHED);
      if (round == 0) first_tree = queue.tree(id);
      EXPECT_TRUE(cancels || queue.tree(id) == first_tree);
      queue.remove(name, id);
    }
  };
  std::vector<std::jthread> callers(4);
  for (int i = 0; i < 4; ++i) callers[i] = std::jthread(caller, "caller " + std::to_string(i));
}

}  // namespace
}  // namespace pavior::test
