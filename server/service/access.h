// Who is calling.
#pragma once

#include <string>
#include <vector>

#include "common/server_options.h"

namespace grpc {
class ServerContext;
}

namespace pavior {

class Access {
 public:
  /// Throws `InputError` for a malformed list of tokens, without showing any.
  explicit Access(const ServerOptions& options);

  /// The name of the caller's token or certificate; empty if the server asks for neither. Throws `Refusal`.
  std::string caller(const grpc::ServerContext& context) const;

 private:
  std::vector<std::pair<std::string, std::string>> tokens_;  ///< each after its caller's name
  bool certificates_;
};

}  // namespace pavior
