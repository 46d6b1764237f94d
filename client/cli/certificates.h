// Reads the files of TLS, and refuses those that gRPC would fail on without naming the cause.
#pragma once

#include <string>

#include "common/server_options.h"

namespace pavior {

/// From the names of the files, any of which may be empty, to their contents. Throws `InputError`.
Certificates read_certificates(const Certificates& files, const char* authority_option);

}  // namespace pavior
