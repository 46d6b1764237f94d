// Keeps a connection to the broker for as long as it lives, and logs why while there is none.
#pragma once

#include <chrono>
#include <functional>
#include <mutex>
#include <thread>

#include "server/cluster/broker.h"

namespace pavior {

/// The pause before a call that the broker did not take is tried again.
constexpr std::chrono::milliseconds kRetryPause(200);

class Reconnector {
 public:
  /// `prepare` runs on each new connection. It waits for a broker that is away. A refusal of the first attempt is most
  /// likely a wrong option, and is thrown; after later ones it goes on trying, so that running jobs outlive them.
  Reconnector(BrokerOptions options, std::function<void(Broker&)> prepare);

  /// Throws `BrokerError` while there is no connection.
  std::shared_ptr<Broker> broker() const;

 private:
  void connect();
  void report(const BrokerError& error);
  void keep_connected(const std::stop_token& stop);

  BrokerOptions options_;
  std::function<void(Broker&)> prepare_;
  mutable std::mutex mutex_;
  std::shared_ptr<Broker> broker_;
  std::string reported_;
  std::chrono::steady_clock::time_point reported_at_;
  std::jthread thread_;
};

}  // namespace pavior
