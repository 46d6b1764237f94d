// The only place that knows both the client and the server.
#include <optional>

#include "client/cli/cli.h"
#include "kernels/arithmetic/float_mode.h"
#include "server/service/server.h"

int main(int argc, char** argv) {
  const pavior::RoundToNearest mode;  // whatever a library has set
  std::optional<pavior::Server> server;
  const pavior::Hosting hosting{pavior::configure_logging,
                                [&] { return server.emplace(pavior::ServerOptions{}).channel(); },
                                [&](const std::string& address) { server.emplace(pavior::ServerOptions{address}); }};
  return pavior::run_cli(argc, argv, hosting);
}
