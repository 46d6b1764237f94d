#include "server/cluster/reconnector.h"

#include "server/log/log.h"

namespace pavior {
namespace {

constexpr std::chrono::minutes kBetweenReminders(1);

}  // namespace

Reconnector::Reconnector(BrokerOptions options, std::function<void(Broker&)> prepare)
    : options_(std::move(options)), prepare_(std::move(prepare)) {
  try {
    connect();
  } catch (const BrokerError& error) {
    if (error.kind == BrokerError::kRefused) throw;
    report(error);
  }
  thread_ = std::jthread([this](const std::stop_token& stop) { keep_connected(stop); });
}

std::shared_ptr<Broker> Reconnector::broker() const {
  const std::lock_guard lock(mutex_);
  if (!broker_ || broker_->is_closed()) throw BrokerError(BrokerError::kAway, "there is no connection to NATS");
  return broker_;
}

void Reconnector::connect() {
  auto fresh = std::make_shared<Broker>(options_);
  prepare_(*fresh);
  const std::lock_guard lock(mutex_);
  broker_ = std::move(fresh);
}

void Reconnector::report(const BrokerError& error) {
  const auto now = std::chrono::steady_clock::now();
  if (reported_ == error.what() && now < reported_at_ + kBetweenReminders) return;
  reported_ = error.what();
  reported_at_ = now;
  const bool refused = error.kind == BrokerError::kRefused;
  log(refused ? Level::kError : Level::kWarning, "", refused ? "broker_refused" : "waiting_for_broker",
      {{"cause", reported_}});
}

// Only this thread writes `broker_`, so it may read it without the lock.
void Reconnector::keep_connected(const std::stop_token& stop) {
  for (; !stop.stop_requested(); std::this_thread::sleep_for(kRetryPause)) {
    if (broker_ && !broker_->is_closed()) continue;
    try {
      connect();
      reported_.clear();
      log(Level::kInfo, "", "broker_connected");
    } catch (const BrokerError& error) {
      report(error);
    }
  }
}

}  // namespace pavior
