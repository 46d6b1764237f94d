#include "server/cluster/worker.h"

#include <future>

#include "server/cluster/broker.h"
#include "server/cluster/messages.h"
#include "server/engine/engine.h"
#include "server/log/log.h"

namespace pavior {
namespace {

/// A task that has outlived this many workers is taken to be what kills them.
constexpr std::uint64_t kMostDeliveries = 4;

std::uint64_t deliveries(const Message& task) {
  jsMsgMetaData* metadata = nullptr;
  if (natsMsg_GetMetaData(&metadata, task.get()) != NATS_OK) return 1;
  return std::unique_ptr<jsMsgMetaData, Destroyer<jsMsgMetaData_Destroy>>(metadata)->NumDelivered;
}

class Worker {
 public:
  Worker(const WorkerOptions& options, const std::function<bool()>& stop)
      : stop_(stop), engine_({options.backend, options.threads}, interrupt_), broker_(options.broker) {}

  void run() {
    for (bool first = true; !stop_() && !join(); first = false) {
      if (first) log(Level::kInfo, "", "waiting_for_server");
      std::this_thread::sleep_for(std::chrono::milliseconds(200));
    }
    log(Level::kInfo, "", "working",
        {{"backend", engine_.backend()}, {"threads", std::int64_t{engine_.pool().threads()}}});
    while (!stop_()) {
      if (const Message task = Broker::fetch(tasks_, 500)) handle(task);
    }
  }

 private:
  bool join() {
    const std::string version = broker_.queue_version();
    if (!version.empty() && version != Broker::own_version()) {
      throw std::runtime_error("refused: the server has " + version + ", and this worker " + Broker::own_version());
    }
    if (!version.empty()) tasks_ = broker_.pull(kTaskStream, kWorkers, kTasks + "*");
    return tasks_ != nullptr;
  }

  void handle(const Message& task) {
    const std::string channel = std::string(natsMsg_GetSubject(task.get())).substr(kTasks.size()),
                      job = channel.substr(0, channel.find('-'));
    std::string_view bytes = Broker::bytes(task);
    const std::optional<TaskHeader> header = TaskHeader::take(bytes);
    if (!header) {  // either the server has been replaced, or an earlier one left this behind
      join();
      natsMsg_Ack(task.get(), nullptr);
      return;
    }
    log(Level::kDebug, job, "task",
        {{"boxes", std::int64_t{header->count}}, {"delivery", static_cast<std::int64_t>(deliveries(task))}});
    std::string result;
    append(result, &*header, 1);
    const bool wanted = deliveries(task) > kMostDeliveries || integrate(task, channel, *header, bytes, result);
    if (!wanted) log(Level::kInfo, job, "task_dropped");
    while (wanted && !stop_() && !broker_.store(kResults + channel, result)) natsMsg_InProgress(task.get(), nullptr);
    stop_() ? natsMsg_Nak(task.get(), nullptr) : natsMsg_Ack(task.get(), nullptr);
  }

  /// False if the job was cancelled, or this worker is stopping.
  bool integrate(const Message& task, const std::string& channel, const TaskHeader& header, std::string_view bytes,
                 std::string& result) {
    const auto plan_bytes = static_cast<std::size_t>(header.plan_bytes);
    if (plan_bytes < sizeof(Plan) || plan_bytes >= bytes.size()) return false;
    const PackedPlan plan(std::as_bytes(std::span(bytes).first(plan_bytes)));
    std::vector<double> boxes((bytes.size() - plan_bytes) / sizeof(double));
    std::memcpy(boxes.data(), bytes.data() + plan_bytes, boxes.size() * sizeof(double));

    const Subscription cancels = broker_.listen(kCancels + channel);
    interrupt_.lower();
    auto work = std::async(std::launch::async, [&] { return engine_.integrate(plan, boxes); });
    while (work.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
      natsMsg_InProgress(task.get(), nullptr);
      int cancelled = 0;
      natsSubscription_GetPending(cancels.get(), &cancelled, nullptr);
      if (cancelled > 0 || stop_()) interrupt_.raise();
    }
    const Integrations done = work.get();
    append(result, done.reports.data(), done.reports.size());
    // What a kernel does not write must not carry this process's memory away.
    for (std::size_t i = 0; i < done.reports.size(); ++i) {
      const std::size_t written = done.reports[i].ending == Ending::kMisfit ? 0 : done.models(i).size();
      append(result, done.models(i).data(), written);
      result.append((done.stride - written - plan->searched) * sizeof(double), '\0');
      done.reports[i].ending == Ending::kMisfit
          ? void(result.append(plan->searched * sizeof(double), '\0'))
          : append(result, done.influence(i, plan->searched).data(), plan->searched);
    }
    return !interrupt_.raised();
  }

  const std::function<bool()>& stop_;
  Interrupt interrupt_;
  Engine engine_;
  Broker broker_;
  Subscription tasks_;
};

}  // namespace

void run_worker(const WorkerOptions& options, const std::function<bool()>& stop) { Worker(options, stop).run(); }

}  // namespace pavior
