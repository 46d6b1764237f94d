#pragma once

#include <grpcpp/support/status_code_enum.h>

#include <stdexcept>

namespace pavior {

/// Ends a call with a status other than INVALID_ARGUMENT.
struct Refusal : std::runtime_error {
  grpc::StatusCode code;
  Refusal(grpc::StatusCode why, const std::string& message) : std::runtime_error(message), code(why) {}
};

}  // namespace pavior
