#include "server/log/log.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <nlohmann/json.hpp>

namespace pavior {
namespace {

constexpr const char* kTextPattern = "%Y-%m-%dT%H:%M:%S.%eZ %l %v";

std::atomic<bool> as_json = false;

/// Never destroyed: gRPC's threads may still log while the program exits.
spdlog::logger& logger() {
  static auto* const kLogger = new spdlog::logger("pavior", std::make_shared<spdlog::sinks::stderr_sink_mt>());
  return *kLogger;
}

std::string written(const std::string& text) {
  const bool word = !text.empty() && std::ranges::all_of(text, [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '+';
  });
  if (word && !as_json) return text;
  return nlohmann::json(text.substr(0, 1000)).dump(-1, ' ', true, nlohmann::json::error_handler_t::replace);
}

std::string written(std::int64_t x) { return std::to_string(x); }
std::string written(double x) { return std::isfinite(x) ? fmt::format("{:.6g}", x) : "null"; }

// gRPC's errors are mostly a peer's, such as a failed handshake. GRPC_VERBOSITY decides which lines it passes on.
void log_grpc(gpr_log_func_args* line) {
  log(line->severity == GPR_LOG_SEVERITY_ERROR ? Level::kWarning : Level::kInfo, "", "grpc",
      {{"message", line->message}});
}

void log_protobuf(google::protobuf::LogLevel /*level*/, const char* /*file*/, int /*line*/,
                  const std::string& message) {
  log(Level::kWarning, "", "protobuf", {{"message", message}});
}

}  // namespace

void configure_logging(const std::string& level, bool json) {
  as_json = json;
  logger().set_pattern(json ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})" : kTextPattern,
                       spdlog::pattern_time_type::utc);
  logger().set_level(spdlog::level::from_str(level));
  gpr_set_log_function(log_grpc);
  google::protobuf::SetLogHandler(log_protobuf);
}

void log(Level level, const std::string& job, const char* event, std::initializer_list<Field> fields) {
  const auto severity = static_cast<spdlog::level::level_enum>(spdlog::level::debug + static_cast<int>(level));
  if (!logger().should_log(severity)) return;
  std::string line = job.empty() ? ""
                     : as_json   ? fmt::format(R"("job":{},)", written(job))
                                 : fmt::format("job={} ", written(job));
  line += as_json ? fmt::format(R"("event":"{}")", event) : event;
  for (const Field& field : fields) {
    const std::string value = std::visit([](const auto& x) { return written(x); }, field.value);
    line += as_json ? fmt::format(R"(,"{}":{})", field.name, value) : fmt::format(" {}={}", field.name, value);
  }
  logger().log(severity, "{}", line);
}

}  // namespace pavior
