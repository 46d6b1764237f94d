#include "client/tables/layout/unnamed_columns.h"

#include <fmt/core.h>

#include <limits>

#include "client/tables/number_cells.h"

namespace pavior {

UnnamedColumns::UnnamedColumns(const Header& header, std::span<const ColumnRequest> columns,
                               std::span<const int> places)
    : header_(header) {
  const auto width = static_cast<int>(header.names.size());
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const int place = places[c];
    if (columns[c].content != Content::kMeasured || columns[c].replicate >= 0 || columns[c].listed ||
        columns[c].number > 0 || place < 0)
      continue;
    // pandas makes up these names for empty and for repeated ones.
    const auto is_unnamed = [&](int i) {
      const std::string& name = header.names[i];
      return name.empty() || name.starts_with("Unnamed: ") ||
             name == fmt::format("{}.{}", header.names[place], i - place);
    };
    int end = place + 1;
    while (end < width && is_unnamed(end)) ++end;
    if (end == width) end = std::numeric_limits<int>::max();
    for (const int other : places) end = other > place ? std::min(end, other) : end;
    if (end > place + 1) watched_.push_back({place, end});
  }
}

void UnnamedColumns::see(const Record& row) {
  for (Neighbours& n : watched_) {
    int count = 1;
    // An empty column sets other numbers apart from the table, but a replicate that other rows have may be missing.
    for (int i = 1;
         n.place + i < std::min<std::int64_t>(n.end, std::ssize(row.cells)) && i <= std::max(count, n.replicates);
         ++i) {
      if (is_numeric(row.cells[n.place + i].text)) count = i + 1;
    }
    n.values += row.at(n.place).text.empty() ? 0 : 1;
    n.replicates = std::max(n.replicates, count);
    if (count > 1 && n.accompanied++ == 0) n.first_line = row.line;
  }
}

void UnnamedColumns::finish(const std::string& file, TableFindings& findings) const {
  for (const Neighbours& n : watched_) {
    if (n.accompanied == 0) continue;
    const std::string doubt = fmt::format(
        "the numbers to the right of {} have no name of their own; if they are its replicates, add replicates = {} to "
        "this output under [errors], and otherwise replicates = 1",
        in_quotes(header_.names[n.place]), n.replicates);
    if (2 * n.accompanied >= n.values) throw InputError({file, n.first_line}, doubt);
    findings.warn({file, n.first_line}, doubt + ". Until then they are not read.");
  }
}

}  // namespace pavior
