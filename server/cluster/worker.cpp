#include "server/cluster/worker.h"

#include <future>

#include "server/cluster/messages.h"
#include "server/cluster/reconnector.h"
#include "server/engine/engine.h"
#include "server/log/log.h"
#include "server/selftest/selftest.h"

namespace pavior {
namespace {

/// A task that has outlived this many workers is taken to be what kills them.
constexpr std::uint64_t kMostDeliveries = 4;
/// What a worker with a GPU gathers for one launch, and how long it waits for each further task.
constexpr int kBoxesForDevice = 16384, kGatherMilliseconds = 20;
/// What one without gathers for each thread but the first. More would leave other workers without.
constexpr int kBoxesForThread = 32;
constexpr int kIdleMilliseconds = 500;
/// Well within the broker's patience.
constexpr std::chrono::seconds kBetweenSignsOfLife(1);

struct Task {
  Message message;
  std::string channel;
  std::optional<TaskHeader> header;  ///< none for another numerical version, or a damaged task
  std::string_view plan, boxes;
  std::uint64_t deliveries = 1, queued_behind = 0;

  explicit Task(Message taken)
      : message(std::move(taken)), channel(std::string(natsMsg_GetSubject(message.get())).substr(kTasks.size())) {
    if (jsMsgMetaData* metadata = nullptr; natsMsg_GetMetaData(&metadata, message.get()) == NATS_OK) {
      deliveries = metadata->NumDelivered;
      queued_behind = metadata->NumPending;
      jsMsgMetaData_Destroy(metadata);
    }
    std::string_view bytes = Broker::bytes(message);
    header = TaskHeader::take(bytes);
    const auto plan_bytes = static_cast<std::size_t>(header ? header->plan_bytes : 0);
    if (plan_bytes < sizeof(Plan) || plan_bytes >= bytes.size()) {
      header.reset();
      return;
    }
    plan = bytes.substr(0, plan_bytes);
    boxes = bytes.substr(plan_bytes);
  }

  std::string job() const { return channel.substr(0, channel.find('-')); }

  /// A task that may have killed a worker runs alone.
  bool joins(const Task& other) const {
    return header && other.header && deliveries == 1 && other.deliveries == 1 && channel == other.channel &&
           plan == other.plan;
  }
};

/// With `auto`, a worker does without a device that fails its check. Otherwise it throws, and takes no task.
bool has_sound_devices(const std::string& backend) {
  if (backend != "auto" && backend != "cuda") return false;
  try {
    for (const auto& device : open_cuda_devices()) require_bits_of_cpu(*device);
    return true;
  } catch (const BackendUnavailable& error) {
    if (backend == "cuda") throw;
    log(Level::kInfo, "", "backend", {{"note", std::string("going on without CUDA: ") + error.what()}});
    return false;
  }
}

EngineOptions worker_engine(const WorkerOptions& options, bool has_devices) {
  const bool cpu_only = options.backend == "auto" && !has_devices;
  EngineOptions engine{cpu_only ? std::string(Cpu::named("auto").name()) : options.backend, options.threads};
  engine.notify = [](const std::string& note) { log(Level::kWarning, "", "backend", {{"note", note}}); };
  return engine;
}

class Worker {
 public:
  Worker(const WorkerOptions& options, const std::function<bool()>& stop)
      : stop_(stop),
        has_devices_(has_sound_devices(options.backend)),
        engine_(worker_engine(options, has_devices_), interrupt_),
        reconnector_(options.broker, [](Broker&) {}) {}

  void run() {
    for (bool said = false; !stop_();) {
      try {
        join();
        said = false;
        while (!stop_()) work();
      } catch (const BrokerError& error) {
        held_.clear();
        if (error.kind != BrokerError::kAway && !std::exchange(said, true))
          log(Level::kInfo, "", "waiting_for_server", {{"cause", error.what()}});
        std::this_thread::sleep_for(kRetryPause);
      }
    }
    for (const Task& task : held_) natsMsg_Nak(task.message.get(), nullptr);
  }

 private:
  void require_same_version() {
    const std::string version = broker_->queue_version();
    if (version != Broker::own_version())
      throw std::runtime_error("refused: the server has " + version + ", and this worker " + Broker::own_version());
  }

  void join() {
    broker_ = reconnector_.broker();
    require_same_version();
    queue_ = broker_->pull_tasks();
    channel_.clear();
    log(Level::kInfo, "", "working",
        {{"backend", engine_.backend()}, {"threads", std::int64_t{engine_.pool().threads()}}});
  }

  /// Takes as many tasks as fill the threads, or a device.
  void gather() {
    for (int boxes = 0, more = 1; more > 0;) {
      std::vector<Message> messages =
          Broker::fetch(queue_, more, held_.empty() ? kIdleMilliseconds : kGatherMilliseconds);
      if (messages.empty()) return;
      bool alone = false;
      for (Message& message : messages) {
        const Task& task = held_.emplace_back(std::move(message));
        const int count = task.header ? std::max(task.header->count, 1) : 1;
        boxes += count;
        alone = alone || !task.joins(task);
        more = has_devices_ ? (kBoxesForDevice - boxes) / count
                            : std::min((kBoxesForThread * (engine_.pool().threads() - 1) - boxes) / count,
                                       static_cast<int>(task.queued_behind));
      }
      if (alone) return;
    }
  }

  /// Finishes the first task that it holds, and those that can share its batch.
  void work() {
    if (held_.empty()) gather();
    if (held_.empty()) return;
    const auto others =
        std::stable_partition(held_.begin() + 1, held_.end(), [&](const Task& task) { return task.joins(held_[0]); });
    const std::span<const Task> tasks(held_.begin(), others);
    if (tasks[0].header) {
      finish(tasks);
    } else {  // either the server has been replaced, or an earlier one left this behind
      require_same_version();
    }
    if (stop_()) return;
    for (const Task& task : tasks) natsMsg_Ack(task.message.get(), nullptr);
    held_.erase(held_.begin(), others);
  }

  void finish(std::span<const Task> tasks) {
    if (channel_ != tasks[0].channel) cancels_ = broker_->listen(kCancels + tasks[0].channel);
    channel_ = tasks[0].channel;
    interrupt_.lower();
    std::string bytes;
    for (const Task& task : tasks) {
      log(Level::kDebug, task.job(), "task",
          {{"boxes", std::int64_t{task.header->count}},
           {"delivery", static_cast<std::int64_t>(task.deliveries)},
           {"gathered", std::ssize(tasks)}});
      bytes += task.boxes;
    }
    const bool given_up = tasks[0].deliveries > kMostDeliveries;
    const PackedPlan plan(std::as_bytes(std::span(tasks[0].plan)));
    Integrations done = given_up ? Integrations() : integrate(plan, bytes);
    const Batch batch{&*plan, 0, nullptr, done.numbers.get(), done.reports.data(), nullptr};
    int first = 0;
    for (const Task& task : tasks) {
      const auto count = static_cast<int>(task.boxes.size() / sizeof(double) / box_size(*plan));
      std::string result;
      append(result, &*task.header, 1);
      if (!given_up) append_results(result, batch, first, first + count);
      first += count;
      keep_tasks();
      if (interrupt_.raised()) return log(Level::kInfo, task.job(), "task_dropped");
      broker_->notify(kResults + task.channel, result);
    }
  }

  Integrations integrate(const PackedPlan& plan, std::string_view bytes) {
    std::vector<double> boxes(bytes.size() / sizeof(double));
    std::memcpy(boxes.data(), bytes.data(), boxes.size() * sizeof(double));
    // The kernels stay on this thread, which keeps its work space from task to task.
    std::promise<void> over;
    const std::future<void> keeper = std::async(std::launch::async, [this, ended = over.get_future()] {
      while (ended.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) keep_tasks();
    });
    const std::promise<void> ends_keeper = std::move(over);
    return engine_.integrate(plan, boxes);
  }

  /// Tells the broker that the tasks are in hand, and interrupts them if their job has ended or this worker stops.
  void keep_tasks() {
    if (Broker::take_notice(cancels_) || stop_()) interrupt_.raise();
    if (std::chrono::steady_clock::now() < last_sign_ + kBetweenSignsOfLife) return;
    last_sign_ = std::chrono::steady_clock::now();
    for (const Task& task : held_) natsMsg_InProgress(task.message.get(), nullptr);
  }

  const std::function<bool()>& stop_;
  bool has_devices_;
  Interrupt interrupt_;
  Engine engine_;
  Reconnector reconnector_;
  std::shared_ptr<Broker> broker_;
  Subscription queue_, cancels_;
  std::string channel_;  ///< of `cancels_`
  std::vector<Task> held_;
  std::chrono::steady_clock::time_point last_sign_;
};

}  // namespace

void run_worker(const WorkerOptions& options, const std::function<bool()>& stop) { Worker(options, stop).run(); }

}  // namespace pavior
