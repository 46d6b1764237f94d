#pragma once

#include <cmath>
#include <condition_variable>
#include <functional>
#include <thread>

namespace pavior {

inline std::chrono::steady_clock::time_point after_seconds(double seconds) {
  return std::chrono::steady_clock::now() + std::chrono::microseconds(std::llround(std::min(seconds, 1e9) * 1e6));
}

/// Calls `ring` after some seconds, unless it is destroyed first.
inline std::jthread alarm_after(double seconds, std::function<void()> ring) {
  return std::jthread([seconds, ring = std::move(ring)](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, stop, std::chrono::duration<double>(std::min(seconds, 1e9)),
                                           [] { return false; });
    if (!stop.stop_requested()) ring();
  });
}

}  // namespace pavior
