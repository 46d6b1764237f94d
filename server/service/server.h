// The gRPC server.
#pragma once

#include <memory>
#include <string>

namespace grpc {
class Channel;
}

namespace pavior {

struct ServerOptions {
  std::string listen;  ///< empty for a server that only its own process can reach
};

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

/// Sends logs of at least this level to standard error: "debug", "info", "warning", "error" or "off".
void configure_logging(const std::string& level);

}  // namespace pavior
