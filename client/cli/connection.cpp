#include "client/cli/connection.h"

#include <grpcpp/create_channel.h>

#include "proto/input_error.h"

namespace pavior {
namespace {

std::string upper_case(std::string text) {
  for (char& c : text) c = static_cast<char>(std::toupper(c));
  return text;
}

}  // namespace

std::unique_ptr<v1::Pavior::Stub> connect(const CommonArguments& common, const Hosting& hosting) {
  if (common.server.empty()) return v1::Pavior::NewStub(hosting.embed());
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);  // a job goes only where the user said
  return v1::Pavior::NewStub(grpc::CreateCustomChannel(common.server, grpc::InsecureChannelCredentials(), arguments));
}

v1::Options options_of(const CommonArguments& common) {
  v1::Method method{};
  v1::Backend backend{};
  v1::Method_Parse("METHOD_" + upper_case(common.method), &method);
  v1::Backend_Parse("BACKEND_" + upper_case(common.backend), &backend);
  v1::Options options;
  options.set_method(method);
  options.set_backend(backend);
  options.set_threads(common.threads);
  return options;
}

void check_call(const grpc::Status& status, const grpc::ClientContext& context, const CommonArguments& common) {
  if (status.ok()) return;
  if (status.error_code() == grpc::StatusCode::INVALID_ARGUMENT) {
    const auto& metadata = context.GetServerTrailingMetadata();
    const auto found = metadata.find(kFaultMetadata);
    v1::Fault fault;
    if (found != metadata.end() && fault.ParseFromArray(found->second.data(), static_cast<int>(found->second.size()))) {
      throw InputError(Place::from(fault.place()), fault.cause());
    }
    throw InputError({}, status.error_message());
  }
  if (status.error_code() == grpc::StatusCode::UNAVAILABLE) {
    throw std::runtime_error("cannot reach the server at " + in_quotes(common.server) + ": " + status.error_message());
  }
  throw std::runtime_error(status.error_message());
}

}  // namespace pavior
