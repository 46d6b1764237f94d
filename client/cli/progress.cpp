#include "client/cli/progress.h"

#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <mutex>

namespace pavior {

ProgressLine::ProgressLine(bool always) : terminal_(isatty(STDERR_FILENO) != 0), always_(always) {}

void ProgressLine::show(const std::string& line) {
  if (!is_shown()) return;
  shown_ = terminal_ ? std::max(shown_, line.size()) : 0;
  fmt::print(stderr, "{:{}}{}", line, std::max(shown_, line.size()), terminal_ ? '\r' : '\n');
}

void ProgressLine::clear() {
  if (shown_ > 0) std::fprintf(stderr, "%*s\r", static_cast<int>(shown_), "");
  shown_ = 0;
}

Stopwatch::Stopwatch(std::string activity, double limit, bool always)
    : thread_([activity = std::move(activity), limit, always](const std::stop_token& stop) {
        constexpr std::chrono::milliseconds kTick(250);
        const auto start = std::chrono::steady_clock::now();
        ProgressLine line(always);
        std::mutex mutex;
        std::unique_lock lock(mutex);
        std::condition_variable_any never;
        while (line.is_shown() && !never.wait_for(lock, stop, kTick, [&] { return stop.stop_requested(); })) {
          const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
          line.show(fmt::format("{:.1f} s  {}{}", seconds.count(), activity,
                                limit > 0 ? fmt::format(", for at most {:g} s", limit) : ""));
        }
      }) {}

}  // namespace pavior
