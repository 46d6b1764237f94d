#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "client/cli/certificates.h"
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
  // The NATS client reads these itself, and does not say why it cannot.
  read_secret(broker.authority_file, "--nats-ca");
  read_secret(broker.chain_file, "--nats-cert");
  read_secret(broker.key_file, "--nats-key");
  broker.token = read_secret(arguments.nats_token_file, "--nats-token-file", "PAVIOR_NATS_TOKEN");
  const bool guarded = tls && !(broker.token + broker.chain_file).empty();
  if (!guarded && !insecure && !is_local(broker.url.substr(broker.url.find("//") + 2))) {
    throw InputError({"--nats"},
                     "a broker that is not on loopback needs tls:// and a token or --nats-cert, or else --insecure");
  }
  return broker;
}

/// SQLite would only say that it cannot open a file, or find out with the first job.
void require_writable_state(const std::filesystem::path& folder) {
  const auto require = [](const std::filesystem::path& path, int rights) {
    if (faccessat(AT_FDCWD, path.c_str(), rights, AT_EACCESS) == 0 || errno == ENOENT) return;
    throw std::runtime_error("--state: cannot write to '" + printable(path.string()) +
                             "': " + std::generic_category().message(errno) +
                             "; the state folder must not be read-only for user " + std::to_string(geteuid()));
  };
  std::error_code ignored;
  std::filesystem::path nearest = std::filesystem::absolute(folder);
  while (!std::filesystem::exists(nearest, ignored) && nearest.has_relative_path()) nearest = nearest.parent_path();
  if (!std::filesystem::is_directory(nearest, ignored))
    throw std::runtime_error("--state: '" + printable(nearest.string()) + "' is a file; name a folder");
  require(nearest, W_OK | X_OK);
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (entry.path().filename().string().starts_with("jobs.sqlite")) require(entry.path(), R_OK | W_OK);
  }
}

}  // namespace

int serve_command(const CommonArguments& common, ServeArguments arguments, const Hosting& hosting) {
  ServerOptions& options = arguments.server;
  if (options.listen.find(':') == std::string::npos)
    throw InputError({"--listen"}, "expected HOST:PORT, such as 127.0.0.1:50051");
  if (!options.metrics.empty() && options.metrics.find(':') == std::string::npos)
    throw InputError({"--metrics"}, "expected HOST:PORT, such as 127.0.0.1:9464");
  options.tls = read_certificates(options.tls, "--client-ca");
  options.tokens = read_secret(options.tokens, "--tokens");
  options.broker = checked_broker(arguments, common.insecure);
  const bool guarded = !options.tls.chain.empty() && !(options.tokens + options.tls.authority).empty();
  if (!guarded && !common.insecure && !is_local(options.listen)) {
    throw InputError({"--listen"},
                     in_quotes(options.listen) +
                         " is not loopback, so it needs --tls-cert and --tokens or --client-ca, or else --insecure");
  }
  if (!options.state.empty()) require_writable_state(options.state);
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
