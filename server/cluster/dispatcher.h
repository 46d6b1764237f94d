// The server's end of a cluster: it hands the cells of a round to the workers.
#pragma once

#include "common/server_options.h"
#include "server/engine/engine.h"

namespace pavior {

class Reconnector;

class Dispatcher {
 public:
  /// One stretch of one job. Its end withdraws the tasks that are left.
  class Channel {
   public:
    virtual ~Channel() = default;
    /// Waits until every box has a result, or for the interrupt. False if one box is too large for a message.
    /// Throws `std::runtime_error` if the broker goes on refusing or losing its messages.
    virtual bool integrate(const PackedPlan& plan, const Batch& batch, Work expected, const Interrupt& interrupt) = 0;
  };

  /// Throws `std::runtime_error` if the broker refuses it. It does not need the broker to be there yet.
  explicit Dispatcher(const BrokerOptions& options);
  ~Dispatcher();

  std::unique_ptr<Channel> open(const std::string& job);

 private:
  std::unique_ptr<Reconnector> reconnector_;
};

}  // namespace pavior
