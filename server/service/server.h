// The gRPC server.
#pragma once

#include <memory>

#include "common/server_options.h"
#include "server/log/log.h"

namespace grpc {
class Channel;
}

namespace pavior {

class Server {
 public:
  /// Throws `std::runtime_error` if it cannot listen.
  explicit Server(const ServerOptions& options);
  /// Abandons the running jobs.
  ~Server();

  std::shared_ptr<grpc::Channel> channel() const;
  int port() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace pavior
