#include "server/cluster/messages.h"

#include <algorithm>
#include <array>
#include <span>
#include <vector>

namespace pavior {
namespace {

std::array<std::span<double>, 2> written_parts(const Batch& batch, int i, const Report& report) {
  const std::span whole(batch.models + i * result_size(*batch.plan), result_size(*batch.plan));
  const auto [head, tail] = written(*batch.plan, report);
  return {whole.first(head), whole.last(tail)};
}

template <class T>
bool take(std::string_view& bytes, std::span<T> to) {
  if (bytes.size() < to.size_bytes()) return false;
  std::memcpy(to.data(), bytes.data(), to.size_bytes());
  bytes.remove_prefix(to.size_bytes());
  return true;
}

}  // namespace

void append_results(std::string& bytes, const Batch& batch, int first, int end) {
  append(bytes, batch.reports + first, end - first);
  for (int i = first; i < end; ++i) {
    for (const std::span<double> part : written_parts(batch, i, batch.reports[i]))
      append(bytes, part.data(), part.size());
  }
}

bool take_results(std::string_view bytes, const Batch& batch, int first, int end) {
  std::vector<Report> reports(end - first);
  if (!take(bytes, std::span(reports))) return false;
  for (int i = first; i < end; ++i) {
    const Report& report = reports[i - first];
    if (report.observed < 0 || report.observed > batch.plan->observations.size) return false;
    for (const std::span<double> part : written_parts(batch, i, report)) {
      if (!take(bytes, part)) return false;
    }
  }
  if (bytes.empty()) std::ranges::copy(reports, batch.reports + first);
  return bytes.empty();
}

}  // namespace pavior
