// A value that is made when it is first read.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <utility>

namespace pavior {

/// Copies share the value, and any thread may read it.
template <class T>
class Deferred {
 public:
  Deferred() = default;
  explicit Deferred(std::function<T()> make) : shared_(std::make_shared<Shared>()) { shared_->make = std::move(make); }

  /// Whether it was given a way to make the value. Otherwise that is `T()`.
  bool is_offered() const { return shared_ != nullptr; }

  const T& operator*() const {
    static const T kNothing{};
    if (!shared_) return kNothing;
    std::call_once(shared_->once, [this] { shared_->value = std::exchange(shared_->make, nullptr)(); });
    return shared_->value;
  }
  const T* operator->() const { return &**this; }

 private:
  struct Shared {
    std::once_flag once;
    std::function<T()> make;
    T value{};
  };

  std::shared_ptr<Shared> shared_;
};

}  // namespace pavior
