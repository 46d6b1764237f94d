// A connection to NATS JetStream, with the work queue of a cluster.
#pragma once

#include <nats/nats.h>

#include <memory>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "common/server_options.h"

namespace pavior {

template <auto Destroy>
struct Destroyer {
  void operator()(auto* handle) const { Destroy(handle); }
};
template <class Handle, auto Destroy>
using Owned = std::unique_ptr<Handle, Destroyer<Destroy>>;

/// It must not be acknowledged once its subscription is gone.
using Message = Owned<natsMsg, natsMsg_Destroy>;
using Subscription = Owned<natsSubscription, natsSubscription_Destroy>;

struct BrokerError : std::runtime_error {
  enum Kind : std::uint8_t {
    kAway,     ///< no answer
    kMissing,  ///< no such queue, consumer or message: the broker may have lost its store
    kRefused,  ///< wrong credentials, a full store, or anything else that waiting is unlikely to cure
  } kind;

  BrokerError(Kind why, const std::string& message) : std::runtime_error(message), kind(why) {}
};

/// Any thread may call it. Failures are thrown as `BrokerError`; once it is closed, only a new one helps.
class Broker {
 public:
  /// A task whose worker is silent for this long goes to another.
  static constexpr std::int64_t kPatienceSeconds = 4;
  static constexpr int kAnswerMilliseconds = 1500;

  explicit Broker(const BrokerOptions& options);
  bool is_closed() const;

  /// Creates the queue of tasks unless it exists, mends it, and marks it with this program's numerical version.
  void create_queue();
  /// Numerical versions up to 8 make a stream that would keep a copy of every result. It ignores failure.
  void remove_result_stream();
  /// The version that the server has marked it with.
  std::string queue_version();
  static std::string own_version();

  /// No task with a lower sequence number will be delivered, even if the queue holds it.
  std::uint64_t first_deliverable();
  /// Roughly: those that wait for a task, and the tasks that are in hand.
  int workers();

  bool holds(std::uint64_t sequence, const std::string& subject);
  /// Removes a task, if the queue holds it.
  void withdraw(std::uint64_t sequence, const std::string& subject);
  Subscription pull_tasks();
  /// Waits only while there is none.
  static std::vector<Message> fetch(const Subscription& from, int most, int milliseconds);

  /// A notice is not stored: it reaches those who listen at the time.
  void notify(const std::string& subject, std::string_view bytes);
  /// Sends a message whose answer is a notice to `reply`.
  void ask(const std::string& subject, std::string_view bytes, const std::string& reply);
  /// It keeps any number of notices until they are taken.
  Subscription listen(const std::string& subject);
  /// Null if none has come in that time.
  static Message await(const Subscription& from, int milliseconds);
  /// Null if none has come, or the subscription has failed.
  static Message take_notice(const Subscription& from);

  std::size_t largest_message() const;
  static std::string_view bytes(const Message& message);

 private:
  Owned<jsConsumerInfo, jsConsumerInfo_Destroy> consumer_info();
  Owned<jsStreamInfo, jsStreamInfo_Destroy> stream_info();
  void add_consumer();

  Owned<natsConnection, natsConnection_Destroy> connection_;
  Owned<jsCtx, jsCtx_Destroy> jetstream_;
};

}  // namespace pavior
