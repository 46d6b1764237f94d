#include "server/cluster/dispatcher.h"

#include <fmt/format.h>

#include <random>
#include <set>

#include "server/cluster/broker.h"
#include "server/cluster/messages.h"
#include "server/log/log.h"

namespace pavior {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kTasksInRound = 64;
/// JetStream redelivers tasks. Sending them again is only for a broker that has lost its store.
constexpr std::chrono::seconds kSilence(60);

class QueueChannel final : public Dispatcher::Channel {
 public:
  QueueChannel(Broker& broker, const std::string& job)
      : broker_(broker), job_(job), name_(fmt::format("{}-{:08x}", job, std::random_device()())) {}
  ~QueueChannel() override {
    results_.reset();
    broker_.close(name_);
  }

  bool integrate(const PackedPlan& plan, const Batch& batch, const Interrupt& interrupt) override {
    const std::size_t room = broker_.largest_message(), fixed = sizeof(TaskHeader) + plan.bytes().size();
    if (room <= fixed) return false;
    const auto most = static_cast<int>(std::min((room - fixed) / (box_size(*plan) * sizeof(double)),
                                                (room - sizeof(TaskHeader)) / result_bytes(*plan)));
    if (most == 0) return false;
    slice_ = std::min(most < 8 ? most : most / 8 * 8, (batch.count / kTasksInRound / 8 + 1) * 8);
    ++batches_;
    missing_.clear();
    for (int first = 0; first < batch.count; first += slice_) missing_.insert(first);
    std::fill_n(batch.reports, batch.count, Report{Ending::kInterrupted, 0, 0, 0, 0, 0, 0});
    std::fill_n(batch.models, batch.count * models_size(*plan), 0);

    for (auto silence = std::chrono::seconds(0); !missing_.empty() && !interrupt.raised();) {
      if (silence.count() > 0) log(Level::kWarning, job_, "waiting_for_workers", {{"tasks", std::ssize(missing_)}});
      while ((!results_ || silence.count() > 0) && !subscribe() && !interrupt.raised())
        std::this_thread::sleep_for(std::chrono::milliseconds(200));
      for (const int first : missing_) send(plan, batch, first, interrupt);
      silence = std::max(2 * silence, kSilence);
      for (auto heard = Clock::now(); !missing_.empty() && !interrupt.raised() && Clock::now() < heard + silence;) {
        const Message message = Broker::fetch(results_, 200);
        if (!message) continue;
        heard = Clock::now();
        receive(Broker::bytes(message), batch);
        natsMsg_Ack(message.get(), nullptr);
      }
    }
    return true;
  }

 private:
  static std::size_t result_bytes(const Plan& plan) { return sizeof(Report) + models_size(plan) * sizeof(double); }

  bool subscribe() {
    if (!broker_.create_queues() || !broker_.add_result_consumer(name_)) return false;
    results_ = broker_.pull(kResultStream, name_, kResults + name_);
    return results_ != nullptr;
  }

  void send(const PackedPlan& plan, const Batch& batch, int first, const Interrupt& interrupt) {
    const TaskHeader header{kNumericalVersion, batches_, first, std::min(slice_, batch.count - first),
                            std::ssize(plan.bytes())};
    std::string task;
    append(task, &header, 1);
    append(task, plan.bytes().data(), plan.bytes().size());
    append(task, batch.boxes + first * box_size(*plan), header.count * box_size(*plan));
    while (!interrupt.raised() && !broker_.store(kTasks + name_, task)) {
    }
  }

  // A second result of a task is the same as the first, and is dropped.
  void receive(std::string_view bytes, const Batch& batch) {
    const std::optional<TaskHeader> header = TaskHeader::take(bytes);
    if (!header || header->batch != batches_ || !missing_.contains(header->first)) return;
    const std::size_t first = header->first, count = std::min(slice_, batch.count - header->first);
    if (bytes.empty()) {
      log(Level::kWarning, job_, "task_given_up", {{"boxes", static_cast<std::int64_t>(count)}});
      for (Report& report : std::span(batch.reports + first, count)) report.ending = Ending::kLost;
    } else {
      if (bytes.size() != count * result_bytes(*batch.plan)) return;
      std::memcpy(batch.reports + first, bytes.data(), count * sizeof(Report));
      bytes.remove_prefix(count * sizeof(Report));
      std::memcpy(batch.models + first * models_size(*batch.plan), bytes.data(), bytes.size());
    }
    missing_.erase(header->first);
  }

  Broker& broker_;
  std::string job_, name_;
  Subscription results_;
  int batches_ = 0, slice_ = 0;
  std::set<int> missing_;  ///< the first box of each task without a result
};

}  // namespace

Dispatcher::Dispatcher(const BrokerOptions& options) : broker_(std::make_unique<Broker>(options)) {
  if (!broker_->create_queues())
    throw std::runtime_error("cannot create the work queues: the broker needs JetStream (nats-server -js)");
}

Dispatcher::~Dispatcher() = default;

std::unique_ptr<Dispatcher::Channel> Dispatcher::open(const std::string& job) {
  return std::make_unique<QueueChannel>(*broker_, job);
}

}  // namespace pavior
