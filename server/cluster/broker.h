// A connection to NATS JetStream, with the two work queues of a cluster.
#pragma once

#include <nats/nats.h>

#include <memory>
#include <string_view>

#include "common/server_options.h"

namespace pavior {

template <auto Destroy>
struct Destroyer {
  void operator()(auto* handle) const { Destroy(handle); }
};
using Message = std::unique_ptr<natsMsg, Destroyer<natsMsg_Destroy>>;
using Subscription = std::unique_ptr<natsSubscription, Destroyer<natsSubscription_Destroy>>;

/// It reconnects for ever. Calls that can fail while the broker is away say so, and may be tried again.
class Broker {
 public:
  /// A task whose worker is silent for this long goes to another.
  static constexpr std::int64_t kPatienceSeconds = 4;

  /// Throws `std::runtime_error` if the broker cannot be reached.
  explicit Broker(const BrokerOptions& options);

  /// Creates the queues, and marks them with this program's numerical version.
  bool create_queues();
  /// The version that the server has marked them with; empty if there are none yet.
  std::string queue_version();
  static std::string own_version();

  /// A consumer of the results of one channel, which the broker drops once it is no longer used.
  bool add_result_consumer(const std::string& channel);
  /// Null on failure.
  Subscription pull(const char* stream, const std::string& consumer, const std::string& subject);
  Subscription listen(const std::string& subject);
  /// True once the broker has stored it.
  bool store(const std::string& subject, std::string_view bytes);
  /// Drops a channel's messages, and tells the workers that hold one of its tasks.
  void close(const std::string& channel);

  std::size_t largest_message() const;
  /// Null if nothing came in time.
  static Message fetch(const Subscription& from, int milliseconds);
  static std::string_view bytes(const Message& message);

 private:
  bool add_consumer(const char* stream, jsConsumerConfig& config);

  std::unique_ptr<natsConnection, Destroyer<natsConnection_Destroy>> connection_;
  std::unique_ptr<jsCtx, Destroyer<jsCtx_Destroy>> jetstream_;
};

}  // namespace pavior
