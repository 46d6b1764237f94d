// The bytes of a checkpoint. One function both writes and reads each type, so the two cannot drift apart.
#pragma once

#include <cstring>
#include <stdexcept>
#include <string>
#include <vector>

namespace pavior {

class Archive {
 public:
  Archive() = default;
  explicit Archive(std::string_view from) : reading_(true), unread_(from) {}

  bool reading() const { return reading_; }
  std::string take() { return std::move(written_); }

  template <class... Values>
  void operator()(Values&... values) {
    (transfer(values), ...);
  }

  /// Transfers a vector's size, and resizes it.
  template <class T>
  void size_of(std::vector<T>& values) {
    std::size_t size = values.size();
    transfer(size);
    require(!reading_ || size <= unread_.size());
    values.resize(size);
  }

 private:
  static void require(bool condition) {
    if (!condition) throw std::runtime_error("the checkpoint is damaged");
  }

  template <class T>
  void transfer(std::vector<T>& values) {
    size_of(values);
    if (!values.empty()) raw(values.data(), values.size());
  }

  template <class T>
  void transfer(T& value) {
    raw(&value, 1);
  }

  template <class T>
  void raw(T* values, std::size_t count) {
    static_assert(std::is_trivially_copyable_v<T> && !std::is_pointer_v<T>);
    if (!reading_) return void(written_.append(reinterpret_cast<const char*>(values), count * sizeof(T)));
    require(count * sizeof(T) <= unread_.size());
    std::memcpy(values, unread_.data(), count * sizeof(T));
    unread_.remove_prefix(count * sizeof(T));
  }

  bool reading_ = false;
  std::string_view unread_;
  std::string written_;
};

}  // namespace pavior
