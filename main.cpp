// The only place that knows both the client and the server.
#include <iostream>
#include <optional>

#include "client/cli/cli.h"
#include "kernels/arithmetic/float_mode.h"
#include "server/cluster/worker.h"
#include "server/selftest/selftest.h"
#include "server/service/server.h"

int main(int argc, char** argv) {
  const pavior::RoundToNearest mode;  // whatever a library has set
  std::optional<pavior::Server> server;
  const pavior::Hosting hosting{pavior::configure_logging,
                                [&] { return server.emplace(pavior::ServerOptions{}).channel(); },
                                [&](const pavior::ServerOptions& options) { server.emplace(options); },
                                pavior::run_worker,
                                [](int threads) { return pavior::run_selftest(threads, std::cout); },
                                [](const std::string& cause) {
                                  pavior::log(pavior::Level::kError, "", "exiting", {{"cause", cause}});
                                }};
  return pavior::run_cli(argc, argv, hosting);
}
