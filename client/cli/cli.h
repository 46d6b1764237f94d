// The command line.
#pragma once

#include <functional>
#include <memory>

#include "common/server_options.h"

namespace grpc {
class Channel;
}

namespace pavior {

enum ExitStatus : int { kDone = 0, kFailed = 1, kBadInput = 2, kShortOfGoal = 3 };

/// What the command line needs of a server, which it does not link.
struct Hosting {
  std::function<void(const std::string& level, bool json)> configure_logging;
  /// Starts a server in this process, which lives as long as `Hosting` does.
  std::function<std::shared_ptr<grpc::Channel>()> embed;
  /// Starts a server on an address, likewise.
  std::function<void(const ServerOptions&)> listen;
  /// Works until `stop` says so.
  std::function<void(const WorkerOptions&, const std::function<bool()>& stop)> work;
  /// Compares this machine's back ends, on standard output. False if one fails.
  std::function<bool(int threads)> selftest;
  /// Logs why a server or a worker ends.
  std::function<void(const std::string& cause)> log_exit;
};

int run_cli(int argc, const char* const* argv, const Hosting& hosting);

}  // namespace pavior
