#include "server/service/listening.h"

#include <netdb.h>
#include <unistd.h>

#include <charconv>
#include <memory>
#include <system_error>

#include "common/input_error.h"

namespace pavior {
namespace {

/// The error of binding as the servers do; 0 if there is none.
int bind_error(const addrinfo& address) {
  const int probe = socket(address.ai_family, address.ai_socktype, address.ai_protocol), reuse = 1;
  if (probe < 0) return errno;
  setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &reuse, sizeof reuse);
  const int error = bind(probe, address.ai_addr, address.ai_addrlen) == 0 ? 0 : errno;
  close(probe);
  return error;
}

std::string why_not_bound(const std::string& address) {
  if (address.starts_with("unix:")) return "the socket's folder must exist and be writable, and its path be short";
  const std::size_t colon = address.rfind(':');
  std::string host = address.substr(0, colon);
  const std::string port = address.substr(colon + 1);
  std::uint16_t number = 0;
  const auto [end, fault] = std::from_chars(port.data(), port.data() + port.size(), number);
  if (fault != std::errc() || end != port.data() + port.size()) return "the port must be a number from 0 to 65535";
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);

  addrinfo hints{}, *found = nullptr;
  hints.ai_socktype = SOCK_STREAM;
  if (const int status = getaddrinfo(host.c_str(), port.c_str(), &hints, &found); status != 0)
    return std::string("the host is not known: ") + gai_strerror(status);
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owned(found, freeaddrinfo);
  switch (const int error = bind_error(*found)) {
    case 0: return "the address is not valid here, or was in use a moment ago";
    case EADDRINUSE: return "the port is already in use; stop the program that has it, or choose another";
    case EADDRNOTAVAIL: return "the host is not an address of this machine";
    case EACCES: return "only a privileged user may have this port; choose one above 1023";
    default: return std::generic_category().message(error);
  }
}

}  // namespace

std::string listening_failure(const char* option, const std::string& address) {
  return std::string(option) + ": cannot listen on " + in_quotes(address) + ": " + why_not_bound(address);
}

}  // namespace pavior
