#include <arpa/inet.h>

#include <csignal>

#include "client/cli/commands.h"
#include "proto/input_error.h"

namespace pavior {
namespace {

bool is_local(const std::string& address) {
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr ip{};
  const bool loopback = inet_pton(AF_INET, host.c_str(), &ip) == 1 && ntohl(ip.s_addr) >> 24 == 127;
  return loopback || host == "localhost" || host == "[::1]" || address.starts_with("unix:");
}

}  // namespace

int serve_command(const std::string& address, bool insecure, const Hosting& hosting) {
  if (address.find(':') == std::string::npos)
    throw InputError({"--listen"}, "expected HOST:PORT, such as 127.0.0.1:50051");
  if (!insecure && !is_local(address)) {
    throw InputError({"--listen"},
                     in_quotes(address) +
                         " is not loopback, and anyone who reaches it could run jobs; add --insecure to allow that");
  }
  // Blocked before the server's threads exist, so that they inherit the mask.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  hosting.listen(address);
  int received = 0;
  sigwait(&signals, &received);
  return kDone;
}

}  // namespace pavior
