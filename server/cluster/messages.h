// What the server and its workers send each other. Both are the same program, so the layout is that of memory.
#pragma once

#include <cstring>
#include <optional>
#include <string>

#include "kernels/batch.h"
#include "kernels/version.h"

namespace pavior {

/// A task is this, the plan and the boxes. Its result is this, and what `append_results` adds; or this alone if the
/// task is given up.
struct TaskHeader {
  std::int32_t version = kNumericalVersion;
  std::int32_t batch = 0;  ///< counts up within a channel
  std::int32_t first = 0, count = 0;
  std::int64_t plan_bytes = 0;

  static std::optional<TaskHeader> take(std::string_view& bytes) {
    TaskHeader header;
    if (bytes.size() < sizeof header) return std::nullopt;
    std::memcpy(&header, bytes.data(), sizeof header);
    bytes.remove_prefix(sizeof header);
    return header.version == kNumericalVersion ? std::optional(header) : std::nullopt;
  }
};

template <class T>
void append(std::string& bytes, const T* values, std::size_t count) {
  bytes.append(reinterpret_cast<const char*>(values), count * sizeof(T));
}

/// Of the boxes [first, end): their reports, and then only the numbers that were written.
void append_results(std::string& bytes, const Batch& batch, int first, int end);
/// False if the bytes are not that. It may then have set some numbers, but no report.
bool take_results(std::string_view bytes, const Batch& batch, int first, int end);

// Each subject ends in the name of a channel: one stretch of one job. Only tasks are stored. Results are notices, as is
// the server's word that a channel has ended.
inline const std::string kTasks = "pavior.tasks.", kResults = "pavior.results.", kCancels = "pavior.cancel.";

}  // namespace pavior
