#include "server/cluster/dispatcher.h"

#include <fmt/format.h>

#include <map>
#include <random>

#include "server/cluster/messages.h"
#include "server/cluster/reconnector.h"
#include "server/cluster/task_size.h"
#include "server/log/log.h"

namespace pavior {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kResultsAtOnce = 64, kFetchMilliseconds = 200;
/// After this long without a result, the broker is asked whether it still has the tasks.
constexpr std::chrono::seconds kBetweenAudits(1);
/// A job fails once the broker has refused its messages for this long, with no result in between.
constexpr std::chrono::seconds kLongestRefusal(5);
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
      attempt([&] {
        subscribe();
        if (!cut) cut_into_tasks(plan, batch, expected);
        cut = true;
      });
      if (cut && !fits_) return false;
      if (cut && results_) attempt([&] { send(plan, batch, interrupt); });
      if (cut && results_ && !open_.empty()) attempt([&] { collect(batch); });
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
  void attempt(const Action& action) {
    try {
      action();
    } catch (const BrokerError& error) {
      log(Level::kDebug, job_, "retrying", {{"cause", error.what()}});
      if (error.kind == BrokerError::kRefused) {
        endure_refusal(error.what());
      } else {
        results_.reset();
        refused_since_.reset();
      }
      std::this_thread::sleep_for(kRetryPause);
    }
  }

  // A full store may only need the workers to catch up.
  void endure_refusal(std::string_view cause) {
    if (!refused_since_) refused_since_ = Clock::now();
    if (Clock::now() > *refused_since_ + kLongestRefusal)
      throw std::runtime_error(
          fmt::format("the broker refuses this job's messages, as it does when its store is full: {}", cause));
  }

  void subscribe() {
    if (results_) return;
    broker_ = reconnector_.broker();
    broker_->create_queues();
    broker_->add_result_consumer(name_);
    refusals_ = broker_->listen(kRefusals + name_);
    results_ = broker_->pull(kResultStream, name_, kResults + name_);
  }

  void cut_into_tasks(const PackedPlan& plan, const Batch& batch, Work expected) {
    const std::size_t room = broker_->largest_message(), fixed = sizeof(TaskHeader) + plan.bytes().size();
    const int most = room <= fixed ? 0
                                   : static_cast<int>(std::min((room - fixed) / (box_size(*plan) * sizeof(double)),
                                                               (room - sizeof(TaskHeader)) / result_bytes(*plan)));
    if (Clock::now() > counted_ + kBetweenCounts) {
      workers_ = broker_->workers();
      counted_ = Clock::now();
    }
    const int longest = most < kWidestLanes ? most : most / kWidestLanes * kWidestLanes;
    fits_ = longest > 0;
    ++batches_;
    open_.clear();
    for (int left = batch.count; fits_ && left > 0;) {
      const int boxes = std::min({boxes_of_task(expected, left, workers_), longest, left});
      open_[batch.count - left] = {boxes};
      left -= boxes;
    }
    log(Level::kDebug, job_, "dispatched",
        {{"boxes", std::int64_t{batch.count}}, {"tasks", std::ssize(open_)}, {"workers", std::int64_t{workers_}}});
  }

  void send(const PackedPlan& plan, const Batch& batch, const Interrupt& interrupt) {
    for (auto& [first, open] : open_) {
      if (open.sequence != kUnsent || interrupt.raised()) continue;
      const TaskHeader header{kNumericalVersion, batches_, first, open.boxes, std::ssize(plan.bytes())};
      std::string task;
      append(task, &header, 1);
      append(task, plan.bytes().data(), plan.bytes().size());
      append(task, batch.boxes + first * box_size(*plan), header.count * box_size(*plan));
      open.sequence = broker_->store(kTasks + name_, task);
    }
  }

  void collect(const Batch& batch) {
    for (const Message& message :
         Broker::fetch(results_, std::min<int>(kResultsAtOnce, std::ssize(open_)), kFetchMilliseconds)) {
      receive(Broker::bytes(message), batch);
      natsMsg_Ack(message.get(), nullptr);
      heard_ = Clock::now();
      refused_since_.reset();
    }
    while (const Message refusal = Broker::take_notice(refusals_)) endure_refusal(Broker::bytes(refusal));
    if (!open_.empty() && Clock::now() > std::max(heard_, audited_) + kBetweenAudits) audit();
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
  }

  // JetStream redelivers a task that it holds, so only lost ones are sent again. A worker stores its result before it
  // lets go of the task: so a task that is gone, with no result to be had afterwards, is lost.
  void audit() {
    audited_ = Clock::now();
    const bool deliverable = broker_->backlog(kTaskStream, kWorkers) > 0;
    std::vector<int> lost;
    for (const auto& [first, open] : open_) {
      if (open.sequence == kUnsent) continue;
      if (deliverable && broker_->holds(kTaskStream, open.sequence, kTasks + name_)) break;  // the later ones are newer
      lost.push_back(first);
    }
    if (lost.empty() || broker_->backlog(kResultStream, name_) > 0) return;
    log(Level::kWarning, job_, "tasks_sent_again", {{"tasks", std::ssize(lost)}});
    for (const int first : lost)
      broker_->withdraw(kTaskStream, std::exchange(open_.at(first).sequence, kUnsent), kTasks + name_);
  }

  void close() {
    for (const auto& [first, open] : open_) {
      if (open.sequence != kUnsent) broker_->withdraw(kTaskStream, open.sequence, kTasks + name_);
    }
    broker_->notify(kCancels + name_, "");
    for (bool more = results_ != nullptr; more && broker_->backlog(kResultStream, name_) > 0;) {
      const std::vector<Message> unread = Broker::fetch(results_, kResultsAtOnce, kFetchMilliseconds);
      for (const Message& message : unread) natsMsg_AckSync(message.get(), nullptr, nullptr);
      more = !unread.empty();
    }
    broker_->remove_result_consumer(name_);
  }

  const Reconnector& reconnector_;
  std::string job_, name_;
  std::shared_ptr<Broker> broker_;
  Subscription refusals_, results_;  ///< without `results_`, all is set up anew
  int batches_ = 0, workers_ = 0;
  bool fits_ = true;              ///< whether a message has room for a box of this batch
  std::map<int, OpenTask> open_;  ///< the tasks without a result, by their first box
  Clock::time_point heard_, audited_, warned_, counted_;
  std::optional<Clock::time_point> refused_since_;
};

}  // namespace

// The queues exist before any job needs them: workers wait for them, and an autoscaler reads their length.
Dispatcher::Dispatcher(const BrokerOptions& options)
    : reconnector_(std::make_unique<Reconnector>(options, [](Broker& broker) { broker.create_queues(); })) {}

Dispatcher::~Dispatcher() = default;

std::unique_ptr<Dispatcher::Channel> Dispatcher::open(const std::string& job) {
  return std::make_unique<QueueChannel>(*reconnector_, job);
}

}  // namespace pavior
