#include "server/service/server.h"

#include <grpcpp/grpcpp.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "proto/input_error.h"
#include "server/service/service.h"

namespace pavior {
namespace {

constexpr int kLargestRequest = 64 << 20;

}  // namespace

struct Server::Parts {
  Service service;
  std::unique_ptr<grpc::Server> server;
  int port = 0;
};

Server::Server(const ServerOptions& options) : parts_(std::make_unique<Parts>()) {
  grpc::ServerBuilder builder;
  if (!options.listen.empty())
    builder.AddListeningPort(options.listen, grpc::InsecureServerCredentials(), &parts_->port);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);  // or a second server would silently share the port
  builder.SetMaxReceiveMessageSize(kLargestRequest);
  builder.RegisterService(&parts_->service);
  parts_->server = builder.BuildAndStart();
  if (!parts_->server)
    throw std::runtime_error("cannot listen on " + in_quotes(options.listen) + ": the address is in use or not valid");
  if (!options.listen.empty()) spdlog::info("listening address={} port={}", in_quotes(options.listen), parts_->port);
}

Server::~Server() { parts_->server->Shutdown(std::chrono::system_clock::now()); }

std::shared_ptr<grpc::Channel> Server::channel() const { return parts_->server->InProcessChannel({}); }

int Server::port() const { return parts_->port; }

void configure_logging(const std::string& level) {
  spdlog::set_default_logger(
      std::make_shared<spdlog::logger>("pavior", std::make_shared<spdlog::sinks::stderr_sink_mt>()));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
  spdlog::set_level(spdlog::level::from_str(level));
}

}  // namespace pavior
