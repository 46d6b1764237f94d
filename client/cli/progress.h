// What a command shows on standard error while it waits.
#pragma once

#include <condition_variable>
#include <string>
#include <thread>

namespace pavior {

/// One line that is overwritten on a terminal, and is gone at the end. Without a terminal it shows only if `always`.
class ProgressLine {
 public:
  explicit ProgressLine(bool always);
  ~ProgressLine() { clear(); }

  bool is_shown() const { return terminal_ || always_; }
  void show(const std::string& line);
  void clear();

 private:
  bool terminal_, always_;
  std::size_t shown_ = 0;
};

/// For a call that reports nothing until it ends: shows the seconds so far, and the limit if there is one.
class Stopwatch {
 public:
  /// `limit` is zero for none.
  Stopwatch(std::string activity, double limit, bool always);

  /// Before anything else is printed.
  void stop() { thread_ = {}; }

 private:
  std::jthread thread_;
};

}  // namespace pavior
