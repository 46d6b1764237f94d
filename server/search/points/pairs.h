// Rows of plain numbers, two at a time. Each number gets the bits that it would get alone.
#pragma once

#include <cstring>

namespace pavior {

/// Every x86-64 processor has registers of this size.
using Pair = double __attribute__((vector_size(2 * sizeof(double))));

constexpr int in_whole_pairs(int count) { return count + count % 2; }

inline Pair pair_at(const double* place) {
  Pair pair;
  std::memcpy(&pair, place, sizeof pair);
  return pair;
}

/// Sets the numbers k and k + 1 of a row to `value(k)`, for each even k below the even `count`.
template <class Value>
void set_pairs(double* row, int count, const Value& value) {
  for (int k = 0; k < count; k += 2) {
    const Pair pair = value(k);
    row[k] = pair[0];
    row[k + 1] = pair[1];
  }
}

}  // namespace pavior
