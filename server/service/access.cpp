#include "server/service/access.h"

#include <grpcpp/server_context.h>
#include <openssl/crypto.h>

#include <sstream>

#include "common/input_error.h"
#include "server/service/refusal.h"

namespace pavior {

Access::Access(const ServerOptions& options) : certificates_(!options.tls.authority.empty()) {
  std::istringstream lines(options.tokens);
  int number = 1;
  for (std::string line; std::getline(lines, line); ++number) {
    std::string name, token, more;
    std::istringstream(line) >> name >> token >> more;
    if (name.empty() || name.starts_with('#')) continue;
    if (token.size() < 16 || !more.empty())
      throw InputError({"--tokens", number}, "expected a name and a token of at least 16 characters");
    if (std::ranges::count(tokens_, "Bearer " + token, &std::pair<std::string, std::string>::second) > 0) {
      throw InputError({"--tokens", number}, "this token is already another line's");
    }
    tokens_.emplace_back(name, "Bearer " + token);
  }
  if (!options.tokens.empty() && tokens_.empty()) throw InputError({"--tokens"}, "the file holds no token");
}

std::string Access::caller(const grpc::ServerContext& context) const {
  if (tokens_.empty() && !certificates_) return "";
  const auto header = context.client_metadata().find("authorization");
  if (header != context.client_metadata().end() && !tokens_.empty()) {
    for (const auto& [name, token] : tokens_) {
      if (token.size() == header->second.size() &&
          CRYPTO_memcmp(token.data(), header->second.data(), token.size()) == 0)
        return "token:" + name;
    }
    throw Refusal(grpc::StatusCode::UNAUTHENTICATED, "the token is wrong");
  }
  if (const auto peer = context.auth_context(); certificates_ && peer) {
    // gRPC has verified any certificate that was shown.
    for (const grpc::string_ref& name : peer->FindPropertyValues("x509_subject"))
      return "certificate:" + std::string(name.begin(), name.end());
  }
  throw Refusal(grpc::StatusCode::UNAUTHENTICATED,
                tokens_.empty() ? "this server needs a client certificate" : "this server needs a token");
}

}  // namespace pavior
