#include "server/search/points/sparse_lu.h"

#include <algorithm>
#include <set>

#include "server/search/points/pairs.h"

namespace pavior {
namespace {

void subtract_product(double* to, const double* a, const double* b, int count) {
  set_pairs(to, count, [=](int k) { return pair_at(to + k) - pair_at(a + k) * pair_at(b + k); });
}

void multiply_by(double* to, const double* factor, int count) {
  set_pairs(to, count, [=](int k) { return pair_at(to + k) * pair_at(factor + k); });
}

}  // namespace

SparseLu::SparseLu(int n, std::span<const Partial> partials, int copies)
    : n_(n), copies_(copies), left_(n), right_(n), values_(static_cast<std::size_t>(n) * n * copies) {
  std::vector<std::set<int>> columns(n);
  for (const Partial& partial : partials) {
    if (partial.column < n) columns[partial.row].insert(partial.column);
  }
  for (int i = 0; i < n; ++i) {
    for (const int j : columns[i]) {
      if (j != i) (j < i ? left_ : right_)[i].push_back(j);
      if (j < i) columns[i].insert(right_[j].begin(), right_[j].end());
    }
    operations_ += static_cast<double>(1 + left_[i].size() + right_[i].size());
  }
}

void SparseLu::reset(double shift) {
  for (int i = 0; i < n_; ++i) {
    for (const int j : left_[i]) std::fill_n(entry(i, j), copies_, 0);
    for (const int j : right_[i]) std::fill_n(entry(i, j), copies_, 0);
    std::fill_n(entry(i, i), copies_, shift);
  }
}

// The diagonal is kept as its inverse.
void SparseLu::factor() {
  for (int i = 0; i < n_; ++i) {
    for (const int k : left_[i]) {
      multiply_by(entry(i, k), entry(k, k), copies_);
      for (const int j : right_[k]) subtract_product(entry(i, j), entry(i, k), entry(k, j), copies_);
    }
    set_pairs(entry(i, i), copies_, [pivot = entry(i, i)](int k) { return 1 / pair_at(pivot + k); });
  }
}

void SparseLu::solve(double* b) {
  const auto unknown = [&](int i) { return b + static_cast<std::ptrdiff_t>(i) * copies_; };
  for (int i = 0; i < n_; ++i) {
    for (const int j : left_[i]) subtract_product(unknown(i), entry(i, j), unknown(j), copies_);
  }
  for (int i = n_ - 1; i >= 0; --i) {
    for (const int j : right_[i]) subtract_product(unknown(i), entry(i, j), unknown(j), copies_);
    multiply_by(unknown(i), entry(i, i), copies_);
  }
}

}  // namespace pavior
