// Runs the iterations of a loop on several threads.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace pavior {

class ThreadPool {
 public:
  /// The calling thread is one of them.
  explicit ThreadPool(int threads);
  ~ThreadPool();

  /// The cores that this process may use.
  static int cores();

  int threads() const { return static_cast<int>(workers_.size()) + 1; }

  /// Calls `body` for 0 to count - 1, and rethrows the first exception.
  void for_each(int count, const std::function<void(int)>& body);

 private:
  void serve();
  void drain();

  std::mutex mutex_;
  std::condition_variable wake_, done_;
  const std::function<void(int)>* body_ = nullptr;
  int count_ = 0;
  std::atomic<int> next_ = 0, busy_ = 0;
  std::atomic<std::uint64_t> loops_ = 0;
  bool closing_ = false;
  std::exception_ptr error_;
  std::vector<std::jthread> workers_;
};

}  // namespace pavior
