#include "client/cli/connection.h"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <grpcpp/create_channel.h>

#include "client/cli/certificates.h"
#include "client/job/toml_source.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr int kLargestAnswer = 80 << 20;  // a job's definition may come back

bool uses_tls(const CommonArguments& common) {
  return common.tls || !common.tls_ca.empty() || !common.tls_cert.empty();
}

std::string upper_case(std::string text) {
  for (char& c : text) c = static_cast<char>(std::toupper(c));
  return text;
}

/// The likely cause of an UNAVAILABLE, from gRPC's words for it. It ends in ": " unless it is empty.
const char* why_unreachable(const std::string& message, const CommonArguments& common) {
  const auto says = [&](const char* words) { return message.find(words) != std::string::npos; };
  if (says("certificate verify failed"))
    return "TLS failed, since its certificate has expired or is from an unknown authority; name that with --tls-ca: ";
  if (says("is not in peer certificate"))
    return "TLS failed, since its certificate is for another name; call it by that: ";
  if (says("wrong version number")) return "it does not speak TLS; leave out the --tls options: ";
  if (says("Connection refused")) return "nothing listens there; start 'pavior serve', or correct --server: ";
  if (!says("failed to connect") || !(says("Socket closed") || says("reset by peer") || says("Broken pipe"))) return "";
  if (!uses_tls(common)) return "it hung up, as a server with TLS does on a caller without; add --tls or --tls-ca: ";
  return common.tls_cert.empty()
             ? "it hung up during the TLS handshake: "
             : "it hung up, as a server does whose --client-ca has not signed your TLS certificate: ";
}

}  // namespace

bool is_local(const std::string& address) {
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr ip{};
  const bool loopback = inet_pton(AF_INET, host.c_str(), &ip) == 1 && ntohl(ip.s_addr) >> 24 == 127;
  return loopback || host == "localhost" || host == "[::1]" || address.starts_with("unix:");
}

std::string read_secret(const std::string& file, const char* option, const char* variable) {
  const char* inherited = variable != nullptr ? std::getenv(variable) : nullptr;
  if (file.empty()) return std::string(trimmed(inherited != nullptr ? inherited : ""));
  std::string secret(trimmed(read_text(file, {option})));
  if (secret.empty()) throw InputError({option}, "the file is empty");
  return secret;
}

Call::Call(const CommonArguments& common) {
  const std::string token = common.server.empty() ? "" : read_secret(common.token_file, "--token-file", "PAVIOR_TOKEN");
  if (token.empty()) return;
  if (!std::ranges::all_of(token, [](char c) { return c > ' ' && c <= '~'; }))
    throw InputError({}, "a token is one word of ASCII");
  if (!uses_tls(common) && !common.insecure && !is_local(common.server)) {
    throw InputError({"--server"}, "the token would travel in the clear; add --tls, or --insecure to allow that");
  }
  AddMetadata("authorization", "Bearer " + token);
}

std::unique_ptr<v1::Pavior::Stub> connect(const CommonArguments& common, const Hosting& hosting) {
  return common.server.empty() ? v1::Pavior::NewStub(hosting.embed()) : connect(common);
}

std::unique_ptr<v1::Pavior::Stub> connect(const CommonArguments& common) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);  // a job goes only where the user said
  arguments.SetMaxReceiveMessageSize(kLargestAnswer);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 30000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 200);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  const Certificates pem = read_certificates({common.tls_ca, common.tls_cert, common.tls_key}, "--tls-ca");
  const grpc::SslCredentialsOptions tls{pem.authority, pem.key, pem.chain};
  const auto credentials = uses_tls(common) ? grpc::SslCredentials(tls) : grpc::InsecureChannelCredentials();
  return v1::Pavior::NewStub(grpc::CreateCustomChannel(common.server, credentials, arguments));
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

google::protobuf::RepeatedPtrField<v1::Quantity> vector_of(const std::vector<std::string>& assignments) {
  google::protobuf::RepeatedPtrField<v1::Quantity> at;
  for (const std::string_view assignment : assignments) {
    const std::size_t equals = assignment.find('=');
    if (equals == std::string_view::npos)
      throw InputError({"--at"}, "expected NAME=VALUE, but found " + in_quotes(assignment));
    v1::Quantity& quantity = *at.Add();
    *quantity.mutable_name() = make_text(trimmed(assignment.substr(0, equals)), {"--at"});
    *quantity.mutable_expression() = make_text(trimmed(assignment.substr(equals + 1)), {"--at"});
  }
  return at;
}

void apply_overrides(const SolveArguments& arguments, v1::Job& job) {
  if (!arguments.error_factor.empty())
    *job.mutable_error_factor() = make_text(arguments.error_factor, {"--error-factor"});
  v1::Search& search = *job.mutable_search();
  const auto given = [&](const auto& value, const char* key) {
    if (value) search.mutable_places()->erase(key);
    return value.has_value();
  };
  if (arguments.gap || arguments.hull_tolerance || arguments.epsilon) {
    search.clear_gap();
    search.clear_hull_tolerance();
    search.clear_epsilon();
  }
  if (given(arguments.gap, "gap")) search.set_gap(*arguments.gap);
  if (given(arguments.hull_tolerance, "hull_tolerance")) search.set_hull_tolerance(*arguments.hull_tolerance);
  if (given(arguments.epsilon, "epsilon")) search.set_epsilon(*arguments.epsilon);
  if (given(arguments.outliers, "outliers")) search.set_outliers(*arguments.outliers);
  if (given(arguments.time_limit, "time_limit")) search.set_time_limit(*arguments.time_limit);
  if (given(arguments.max_boxes, "max_boxes")) search.set_max_boxes(*arguments.max_boxes);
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
    throw std::runtime_error("cannot reach the server at " + in_quotes(common.server) + ": " +
                             why_unreachable(status.error_message(), common) + status.error_message());
  }
  // gRPC refuses it before the server sees it, so this is the only place to explain.
  long size = 0, limit = 0;
  if (status.error_code() == grpc::StatusCode::RESOURCE_EXHAUSTED &&
      std::sscanf(status.error_message().c_str(), "Received message larger than max (%ld vs. %ld)", &size, &limit) ==
          2 &&
      limit != kLargestAnswer) {
    throw InputError(
        {common.job},
        fmt::format("the job and its tables make a request of {:.1f} MiB, and a server takes at most {} MiB; "
                    "use fewer rows, or fewer digits in them",
                    static_cast<double>(size) / (1 << 20), limit >> 20));
  }
  throw std::runtime_error(status.error_message());
}

}  // namespace pavior
