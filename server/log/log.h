// One line on standard error for each event, as text or as JSON.
#pragma once

#include <initializer_list>
#include <string>
#include <variant>

namespace pavior {

enum class Level : std::uint8_t { kDebug, kInfo, kWarning, kError };

struct Field {
  const char* name;
  std::variant<std::string, std::int64_t, double> value;
};

/// `level` is "debug", "info", "warning", "error" or "off". The lines of gRPC and protobuf then take the same form.
void configure_logging(const std::string& level, bool json = false);

/// Text is escaped, so that no value can forge a line or a field. `job` may be empty.
void log(Level level, const std::string& job, const char* event, std::initializer_list<Field> fields = {});

}  // namespace pavior
