#include <csignal>

#include "client/cli/connection.h"
#include "common/input_error.h"

namespace pavior {
namespace {

/// Call it before any thread exists, so that all inherit the mask.
sigset_t block_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // a file past its limit is a full disk
  return signals;
}

BrokerOptions checked_broker(const ServeArguments& arguments, bool insecure) {
  BrokerOptions broker = arguments.server.broker;
  if (broker.url.empty()) return broker;
  const bool tls = broker.url.starts_with("tls://");
  if (!tls && !broker.url.starts_with("nats://"))
    throw InputError({"--nats"}, "expected nats://HOST:PORT or tls://HOST:PORT");
  if (broker.url.find('@') != std::string::npos)
    throw InputError({"--nats"}, "a secret does not belong in a URL; use --nats-token-file or PAVIOR_NATS_TOKEN");
  if (!tls && !(broker.authority_file + broker.chain_file).empty())
    throw InputError({"--nats"}, "certificates need a tls:// URL");
  broker.token = read_secret(arguments.nats_token_file, "--nats-token-file", "PAVIOR_NATS_TOKEN");
  const bool guarded = tls && !(broker.token + broker.chain_file).empty();
  if (!guarded && !insecure && !is_local(broker.url.substr(broker.url.find("//") + 2))) {
    throw InputError({"--nats"},
                     "a broker that is not on loopback needs tls:// and a token or --nats-cert, or else --insecure");
  }
  return broker;
}

}  // namespace

int serve_command(const CommonArguments& common, ServeArguments arguments, const Hosting& hosting) {
  ServerOptions& options = arguments.server;
  if (options.listen.find(':') == std::string::npos)
    throw InputError({"--listen"}, "expected HOST:PORT, such as 127.0.0.1:50051");
  if (!options.metrics.empty() && options.metrics.find(':') == std::string::npos)
    throw InputError({"--metrics"}, "expected HOST:PORT, such as 127.0.0.1:9464");
  options.tls = {read_secret(options.tls.authority, "--client-ca"), read_secret(options.tls.chain, "--tls-cert"),
                 read_secret(options.tls.key, "--tls-key")};
  options.tokens = read_secret(options.tokens, "--tokens");
  options.broker = checked_broker(arguments, common.insecure);
  const bool guarded = !options.tls.chain.empty() && !(options.tokens + options.tls.authority).empty();
  if (!guarded && !common.insecure && !is_local(options.listen)) {
    throw InputError({"--listen"},
                     in_quotes(options.listen) +
                         " is not loopback, so it needs --tls-cert and --tokens or --client-ca, or else --insecure");
  }
  const sigset_t signals = block_signals();
  hosting.listen(options);
  int received = 0;
  sigwait(&signals, &received);
  return kDone;
}

int worker_command(const CommonArguments& common, const ServeArguments& arguments, const Hosting& hosting) {
  const WorkerOptions options{checked_broker(arguments, common.insecure), common.backend, common.threads};
  block_signals();
  hosting.work(options, [] {
    sigset_t pending;
    sigpending(&pending);
    return sigismember(&pending, SIGINT) == 1 || sigismember(&pending, SIGTERM) == 1;
  });
  return kDone;
}

}  // namespace pavior
