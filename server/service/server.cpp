#include "server/service/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>

#include "server/service/listening.h"
#include "server/service/service.h"

namespace pavior {
namespace {

constexpr int kLargestRequest = 64 << 20;
constexpr int kMostServerThreads = 1024;

std::shared_ptr<grpc::ServerCredentials> credentials_of(const Certificates& tls) {
  if (tls.chain.empty()) return grpc::InsecureServerCredentials();
  // A caller without a certificate may still have a token, and a health probe has neither.
  grpc::SslServerCredentialsOptions options(tls.authority.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                                                                  : GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = tls.authority;
  options.pem_key_cert_pairs.push_back({tls.key, tls.chain});
  return grpc::SslServerCredentials(options);
}

void listen(grpc::ServerBuilder& builder, const ServerOptions& options, int& port) {
  builder.AddListeningPort(options.listen, credentials_of(options.tls), &port);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);  // or a second server would silently share the port
  // Pings find dead clients and keep routers from dropping a quiet call. By default a server hangs up on a client that
  // pings more often than every five minutes.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 120000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 5000);
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kMostServerThreads));
}

}  // namespace

struct Server::Parts {
  explicit Parts(const ServerOptions& options) : service(options) {}

  Service service;
  std::unique_ptr<grpc::Server> server;
  int port = 0;
};

Server::Server(const ServerOptions& options) : parts_(std::make_unique<Parts>(options)) {
  if (!options.listen.empty()) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  }
  grpc::ServerBuilder builder;
  if (!options.listen.empty()) listen(builder, options, parts_->port);
  builder.SetMaxReceiveMessageSize(kLargestRequest);
  builder.RegisterService(&parts_->service);
  parts_->server = builder.BuildAndStart();
  if (!parts_->server) throw std::runtime_error(listening_failure("--listen", options.listen));
  if (!options.listen.empty())
    log(Level::kInfo, "", "listening", {{"address", options.listen}, {"port", std::int64_t{parts_->port}}});
}

Server::~Server() { parts_->server->Shutdown(std::chrono::system_clock::now()); }

std::shared_ptr<grpc::Channel> Server::channel() const { return parts_->server->InProcessChannel({}); }

int Server::port() const { return parts_->port; }

}  // namespace pavior
