#include "server/cluster/dispatcher.h"

#include <fmt/format.h>

#include <map>
#include <random>

#include "server/cluster/messages.h"
#include "server/cluster/outbox.h"
#include "server/cluster/reconnector.h"
#include "server/cluster/task_size.h"
#include "server/log/log.h"

namespace pavior {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kTasksAtOnce = 32;
constexpr int kWaitMilliseconds = 200;
/// After this long without a result, the broker is asked whether it still has the tasks.
constexpr std::chrono::seconds kBetweenAudits(1);
/// A job fails once the broker has refused its messages for this long, with no result in between.
constexpr std::chrono::seconds kLongestRefusal(5);
/// Likewise once tasks have been lost so many times, with neither a result nor another fault in between.
constexpr int kMostLosses = 5;
constexpr std::chrono::seconds kBetweenWarnings(60);
constexpr std::chrono::milliseconds kBetweenCounts(250);  // of the workers

class QueueChannel final : public Dispatcher::Channel {
 public:
  QueueChannel(const Reconnector& reconnector, const std::string& job)
      : reconnector_(reconnector), job_(job), name_(fmt::format("{}-{:08x}", job, std::random_device()())) {}

  ~QueueChannel() override {
    try {
      if (broker_) close();
    } catch (const BrokerError& error) {  // what is left expires by itself
      log(Level::kDebug, job_, "tasks_not_withdrawn", {{"cause", error.what()}});
    }
  }

  bool integrate(const PackedPlan& plan, const Batch& batch, Work expected, const Interrupt& interrupt) override {
    std::fill_n(batch.reports, batch.count, Report{Ending::kInterrupted, 0, 0, 0, 0, 0, 0});
    for (int i = 0; i < batch.count; ++i)
      std::fill_n(batch.models + (i + 1) * result_size(*plan) - plan->tail_size, plan->tail_size, 0);
    heard_ = audited_ = warned_ = Clock::now();
    refused_since_.reset();
    for (bool cut = false; !(cut && open_.empty()) && !interrupt.raised();) {
      attempt([&] { subscribe(); });
      if (!cut && ready_) {
        const int longest = longest_task(plan);
        if (longest == 0) return false;
        cut = attempt([&] { cut_into_tasks(expected, longest); });
      }
      if (cut && ready_) attempt([&] { send(plan, batch, interrupt); });
      if (cut && ready_ && !open_.empty()) attempt([&] { collect(batch); });
      if (Clock::now() > std::max(heard_, warned_) + kBetweenWarnings) {
        warned_ = Clock::now();
        log(Level::kWarning, job_, "waiting_for_workers", {{"tasks", std::ssize(open_)}});
      }
    }
    return true;
  }

 private:
  static constexpr std::uint64_t kUnsent = 0;  ///< a stream counts from 1

  struct OpenTask {
    int boxes;
    std::uint64_t sequence = kUnsent;
  };

  static std::size_t result_bytes(const Plan& plan) { return sizeof(Report) + result_size(plan) * sizeof(double); }

  /// A broker that is away is waited for, and what it has lost is made again.
  template <class Action>
  bool attempt(const Action& action) {
    try {
      action();
      return true;
    } catch (const BrokerError& error) {
      log(Level::kDebug, job_, "retrying", {{"cause", error.what()}});
      if (error.kind == BrokerError::kRefused) {
        endure_refusal(error.what());
      } else {
        ready_ = false;
        refused_since_.reset();
      }
      std::this_thread::sleep_for(kRetryPause);
      return false;
    }
  }

  // A full store may only need the workers to catch up.
  void endure_refusal(std::string_view cause) {
    if (!refused_since_) refused_since_ = Clock::now();
    if (Clock::now() > *refused_since_ + kLongestRefusal)
      throw std::runtime_error(
          fmt::format("the broker refuses this job's messages, as it does when its store is full: {}", cause));
  }

  // Results may be on their way, so a connection that is still open keeps its subscriptions.
  void subscribe() {
    if (ready_) return;
    if (std::shared_ptr<Broker> now = reconnector_.broker(); now != broker_ || !results_) {
      results_.reset();
      outbox_.reset();
      broker_ = std::move(now);
      outbox_.emplace(*broker_, kTasks + name_, fmt::format("{}-{}", name_, ++connections_));
      results_ = broker_->listen(kResults + name_);
    }
    broker_->create_queue();
    losses_ = 0;
    ready_ = true;
  }

  /// The most boxes for which a task and its result each fit in a message.
  int longest_task(const PackedPlan& plan) const {
    const std::size_t room = broker_->largest_message(), fixed = sizeof(TaskHeader) + plan.bytes().size();
    if (room <= fixed) return 0;
    const auto most = static_cast<int>(std::min((room - fixed) / (box_size(*plan) * sizeof(double)),
                                                (room - sizeof(TaskHeader)) / result_bytes(*plan)));
    return most < kWidestLanes ? most : most / kWidestLanes * kWidestLanes;
  }

  void cut_into_tasks(Work batch, int longest) {
    if (Clock::now() > counted_ + kBetweenCounts) {
      workers_ = broker_->workers();
      counted_ = Clock::now();
    }
    ++batches_;
    open_.clear();
    for (int left = batch.boxes; left > 0;) {
      const int boxes = std::min({boxes_of_task(batch, left, workers_), longest, left});
      open_[batch.boxes - left] = {boxes};
      left -= boxes;
    }
    log(Level::kDebug, job_, "dispatched",
        {{"boxes", std::int64_t{batch.boxes}}, {"tasks", std::ssize(open_)}, {"workers", std::int64_t{workers_}}});
  }

  void send(const PackedPlan& plan, const Batch& batch, const Interrupt& interrupt) {
    std::vector<Letter> letters;
    for (auto& [first, open] : open_) {
      if (open.sequence != kUnsent || interrupt.raised()) continue;
      const TaskHeader header{kNumericalVersion, batches_, first, open.boxes, std::ssize(plan.bytes())};
      std::string& task = letters.emplace_back(Letter{{}, &open.sequence}).bytes;
      append(task, &header, 1);
      append(task, plan.bytes().data(), plan.bytes().size());
      append(task, batch.boxes + first * box_size(*plan), header.count * box_size(*plan));
      if (letters.size() == kTasksAtOnce) outbox_->store(std::exchange(letters, {}));
    }
    outbox_->store(letters);
  }

  /// Takes the results that have come, and waits a moment if there are none.
  void collect(const Batch& batch) {
    for (Message result = Broker::await(results_, kWaitMilliseconds); result; result = Broker::take_notice(results_))
      receive(Broker::bytes(result), batch);
    if (!open_.empty() && Clock::now() > std::max(heard_, audited_) + kBetweenAudits) audit(batch);
  }

  // A second result of a task is the same as the first, and is dropped.
  void receive(std::string_view bytes, const Batch& batch) {
    const std::optional<TaskHeader> header = TaskHeader::take(bytes);
    if (!header || header->batch != batches_ || !open_.contains(header->first)) return;
    const int first = header->first, count = open_.at(first).boxes;
    if (bytes.empty()) {
      log(Level::kWarning, job_, "task_given_up", {{"boxes", std::int64_t{count}}});
      for (Report& report : std::span(batch.reports + first, count)) report.ending = Ending::kLost;
    } else if (!take_results(bytes, batch, first, first + count)) {
      return;
    }
    open_.erase(header->first);
    heard_ = Clock::now();
    refused_since_.reset();
    losses_ = 0;
  }

  // JetStream redelivers a task that it holds, so only lost ones are sent again. A worker sends its result before it
  // lets go of the task: so a task that is gone, with no result to be had afterwards, is lost.
  void audit(const Batch& batch) {
    audited_ = Clock::now();
    const std::uint64_t deliverable = broker_->first_deliverable();
    std::vector<int> lost;
    for (const auto& [first, open] : open_) {
      if (open.sequence == kUnsent) continue;
      // The later ones are newer.
      if (open.sequence >= deliverable && broker_->holds(open.sequence, kTasks + name_)) break;
      lost.push_back(first);
    }
    while (const Message result = Broker::take_notice(results_)) receive(Broker::bytes(result), batch);
    std::erase_if(lost, [&](int first) { return !open_.contains(first); });
    if (lost.empty()) return;
    if (++losses_ > kMostLosses) {
      throw std::runtime_error(
          "this job's tasks leave the broker's queue, but no result arrives: the broker must let "
          "the workers publish to " +
          kResults + "*, and the server subscribe to it");
    }
    log(Level::kWarning, job_, "tasks_sent_again", {{"tasks", std::ssize(lost)}});
    for (const int first : lost) broker_->withdraw(std::exchange(open_.at(first).sequence, kUnsent), kTasks + name_);
    broker_->create_queue();
  }

  void close() {
    for (const auto& [first, open] : open_) {
      if (open.sequence != kUnsent) broker_->withdraw(open.sequence, kTasks + name_);
    }
    broker_->notify(kCancels + name_, "");
  }

  const Reconnector& reconnector_;
  std::string job_, name_;
  std::shared_ptr<Broker> broker_;
  std::optional<Outbox> outbox_;
  Subscription results_;
  bool ready_ = false;  ///< otherwise the connection and the queue are seen to first
  int batches_ = 0, workers_ = 0, losses_ = 0, connections_ = 0;
  std::map<int, OpenTask> open_;  ///< the tasks without a result, by their first box
  Clock::time_point heard_, audited_, warned_, counted_;
  std::optional<Clock::time_point> refused_since_;
};

}  // namespace

// The queue exists before any job needs it: workers wait for it, and an autoscaler reads its length.
Dispatcher::Dispatcher(const BrokerOptions& options)
    : reconnector_(std::make_unique<Reconnector>(options, [](Broker& broker) {
        broker.create_queue();
        broker.remove_result_stream();
      })) {}

Dispatcher::~Dispatcher() = default;

std::unique_ptr<Dispatcher::Channel> Dispatcher::open(const std::string& job) {
  return std::make_unique<QueueChannel>(*reconnector_, job);
}

}  // namespace pavior
