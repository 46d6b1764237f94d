// The client's end of a call.
#pragma once

#include "client/cli/commands.h"
#include "pavior/v1/pavior.grpc.pb.h"

namespace pavior {

std::unique_ptr<v1::Pavior::Stub> connect(const CommonArguments& common, const Hosting& hosting);

v1::Options options_of(const CommonArguments& common);

/// Throws `InputError` or `std::runtime_error` unless the call succeeded.
void check_call(const grpc::Status& status, const grpc::ClientContext& context, const CommonArguments& common);

}  // namespace pavior
