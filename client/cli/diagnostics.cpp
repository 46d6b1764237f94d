#include "client/cli/diagnostics.h"

#include <fmt/core.h>

#include "client/cli/cli.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

std::string excerpt(const Place& place) {
  if (std::error_code ignored; place.line <= 0 || !std::filesystem::is_regular_file(place.file, ignored)) return {};
  std::string line;
  try {
    line = printable(line_of(read_text(place.file, {}), place.line));
  } catch (const InputError&) {
    return {};
  }
  if (line.empty() || line.size() > 400) return {};
  if (place.column <= 0 || place.column > std::ssize(line) + 1) return fmt::format("    {}\n", line);
  const std::string_view marked = std::string_view(line).substr(place.column - 1, std::max(place.length, 1));
  return fmt::format("    {}\n    {:{}}{:~<{}}\n", line, "", characters(line.substr(0, place.column - 1)), "^",
                     characters(marked));
}

}  // namespace

int with_diagnostics(const std::function<int()>& command) {
  try {
    const int status = command();
    if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
    return status;
  } catch (const InputError& error) {
    fmt::print(stderr, "{}{}\n{}", error.place.prefix().empty() ? "pavior: " : "", printable(error.what()),
               excerpt(error.place));
    return kBadInput;
  } catch (const std::exception& error) {
    fmt::print(stderr, "pavior: {}\n", printable(error.what()));
    return kFailed;
  }
}

int with_diagnostics(const std::function<int()>& command, const std::function<void(const std::string&)>& report) {
  try {
    return command();
  } catch (const std::exception& error) {
    report(error.what());
    return dynamic_cast<const InputError*>(&error) != nullptr ? kBadInput : kFailed;
  }
}

}  // namespace pavior
