// The same random numbers with every standard library.
#pragma once

#include <cstdint>
#include <random>
#include <vector>

namespace pavior::test {

/// Make each draw a statement of its own: compilers differ in the order in which they evaluate arguments.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  int between(int lo, int hi) { return lo + static_cast<int>(engine_() % (hi - lo + 1)); }
  double share() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  bool chance(double p) { return share() < p; }
  std::uint64_t seed() { return engine_(); }

  template <class T>
  T among(const std::vector<T>& choices) {
    return choices[engine_() % choices.size()];
  }
  template <class T>
  T among(std::initializer_list<T> choices) {
    return choices.begin()[engine_() % choices.size()];
  }
  template <class T>
  void shuffle(std::vector<T>& items) {
    for (std::size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[engine_() % i]);
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace pavior::test
