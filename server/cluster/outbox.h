// Stores a run of messages in a stream, without a round trip to the broker for each.
#pragma once

#include <span>

#include "server/cluster/broker.h"

namespace pavior {

struct Letter {
  std::string bytes;
  std::uint64_t* sequence;  ///< gets its number in the stream
};

/// For one thread. Failures are thrown as `BrokerError`.
class Outbox {
 public:
  /// The broker must outlive it. No other outbox may have this name.
  Outbox(Broker& broker, std::string subject, const std::string& name);

  /// Returns once the broker has answered for all. If it throws, a letter without a number may still have been stored.
  void store(std::span<const Letter> letters);

 private:
  Broker& broker_;
  std::string subject_, reply_;
  Subscription receipts_;
  std::uint64_t sent_ = 0;  ///< it ends each reply's subject, which tells late receipts from those that are awaited
};

}  // namespace pavior
