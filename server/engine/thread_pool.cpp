#include "server/engine/thread_pool.h"

#include <sched.h>

#include <chrono>
#include <utility>

#include "kernels/arithmetic/float_mode.h"

namespace pavior {
namespace {

// Loops follow each other within microseconds, which is less than it takes to wake a thread.
template <class Condition>
void spin_briefly(Condition done) {
  const auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
  while (!done() && std::chrono::steady_clock::now() < until) std::this_thread::yield();
}

}  // namespace

ThreadPool::ThreadPool(int threads) {
  for (int i = 1; i < threads; ++i) workers_.emplace_back([this] { serve(); });
}

ThreadPool::~ThreadPool() {
  const std::lock_guard lock(mutex_);
  closing_ = true;
  ++loops_;
  wake_.notify_all();
}

int ThreadPool::cores() {
  cpu_set_t set;
  return sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1;
}

void ThreadPool::for_each(int count, const std::function<void(int)>& body) {
  if (count <= 1 || workers_.empty()) {
    for (int i = 0; i < count; ++i) body(i);
    return;
  }
  std::unique_lock lock(mutex_);
  body_ = &body;
  count_ = count;
  next_ = 0;
  ++loops_;
  lock.unlock();
  wake_.notify_all();
  drain();
  spin_briefly([&] { return busy_ == 0; });
  lock.lock();
  done_.wait(lock, [&] { return busy_ == 0; });
  body_ = nullptr;
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
}

void ThreadPool::serve() {
  const RoundToNearest mode;
  for (std::uint64_t seen = 0;;) {
    spin_briefly([&] { return loops_ != seen; });
    std::unique_lock lock(mutex_);
    wake_.wait(lock, [&] { return loops_ != seen; });
    if (closing_) return;
    seen = loops_;
    if (body_ == nullptr) continue;
    ++busy_;
    lock.unlock();
    drain();
    lock.lock();
    --busy_;
    done_.notify_one();
  }
}

void ThreadPool::drain() {
  try {
    for (int i = next_++; i < count_; i = next_++) (*body_)(i);
  } catch (...) {
    const std::lock_guard lock(mutex_);
    if (!error_) error_ = std::current_exception();
  }
}

}  // namespace pavior
