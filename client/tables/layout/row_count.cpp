#include "client/tables/layout/row_count.h"

#include <fmt/format.h>

#include <algorithm>

namespace pavior {
namespace {

constexpr std::size_t kLinesListed = 4;

}  // namespace

void RowCount::skip(int line, std::string_view reason) {
  const auto known = std::ranges::find(skipped_, reason, &Skipped::reason);
  Skipped& kind = known != skipped_.end() ? *known : skipped_.emplace_back(Skipped{std::string(reason)});
  if (++kind.count <= kLinesListed) kind.first_lines.push_back(line);
}

std::string RowCount::text(std::size_t used) const {
  std::size_t total = 0;
  std::vector<std::string> kinds;
  for (const Skipped& kind : skipped_) {
    total += kind.count;
    kinds.push_back(fmt::format("{} {} (line{} {}{})", kind.count, kind.reason, kind.count > 1 ? "s" : "",
                                fmt::join(kind.first_lines, ", "), kind.count > kLinesListed ? ", ..." : ""));
  }
  return fmt::format("{} row{} used, {} skipped{}{}", used, used == 1 ? "" : "s", total, total > 0 ? ": " : "",
                     fmt::join(kinds, ", "));
}

}  // namespace pavior
