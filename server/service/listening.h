// gRPC and the metrics server only say that they cannot listen. This finds out why.
#pragma once

#include <string>

namespace pavior {

/// The message for an `option` whose address, HOST:PORT, could not be listened on: with the cause and the cure.
std::string listening_failure(const char* option, const std::string& address);

}  // namespace pavior
