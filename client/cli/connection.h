// The client's end of a call.
#pragma once

#include "client/cli/commands.h"
#include "pavior/v1/pavior.grpc.pb.h"

namespace pavior {

std::unique_ptr<v1::Pavior::Stub> connect(const CommonArguments& common, const Hosting& hosting);

std::unique_ptr<v1::Pavior::Stub> connect(const CommonArguments& common);

/// A call that carries the caller's token.
struct Call : grpc::ClientContext {
  explicit Call(const CommonArguments& common);
};

/// Loopback, or a Unix socket.
bool is_local(const std::string& address);
/// From the file if one is named, else from the environment. Empty if there is neither.
std::string read_secret(const std::string& file, const char* option, const char* variable = nullptr);

v1::Options options_of(const CommonArguments& common);
/// Of the NAME=VALUE of `--at`. Throws `InputError`.
google::protobuf::RepeatedPtrField<v1::Quantity> vector_of(const std::vector<std::string>& assignments);
void apply_overrides(const SolveArguments& arguments, v1::Job& job);

/// Throws `InputError` or `std::runtime_error` unless the call succeeded.
void check_call(const grpc::Status& status, const grpc::ClientContext& context, const CommonArguments& common);

}  // namespace pavior
