#include "server/search/points/least_squares.h"

#include <cmath>
#include <optional>

namespace pavior {

void LeastSquares::add_row(std::span<const double> a, double b) {
  std::copy_n(a.begin(), d_, row_.begin());
  row_[d_] = b;
  for (int i = 0; i < d_; ++i) {
    double* r = &r_[static_cast<std::size_t>(i) * (d_ + 1)];
    const double length = std::sqrt(r[i] * r[i] + row_[i] * row_[i]);
    if (row_[i] == 0 || length == 0) continue;
    const double cosine = r[i] / length, sine = row_[i] / length;
    for (int j = i; j <= d_; ++j) {
      const double turned = cosine * r[j] + sine * row_[j];
      row_[j] = cosine * row_[j] - sine * r[j];
      r[j] = turned;
    }
  }
}

std::vector<double> LeastSquares::solve() const {
  std::vector<double> x(d_);
  for (int i = d_ - 1; i >= 0; --i) {
    const std::span<const double> r = factor_row(i);
    double rest = r[d_];
    for (int j = i + 1; j < d_; ++j) rest -= r[j] * x[j];
    x[i] = r[i] == 0 ? 0 : rest / r[i];
  }
  return x;
}

// Each pass holds the unknown whose side the way from zero meets first.
std::vector<double> LeastSquares::solve_within(const Box& box, double damping) const {
  std::vector<std::optional<double>> held(d_);
  std::vector<double> a(d_);
  for (;;) {
    LeastSquares rest(d_);
    for (int i = 0; i < d_; ++i) {
      double b = factor_row(i)[d_];
      for (int j = 0; j < d_; ++j) {
        a[j] = held[j] ? 0 : factor_row(i)[j];
        b -= held[j].value_or(0) * factor_row(i)[j];
      }
      rest.add_row(a, b);
      std::ranges::fill(a, 0);
      a[i] = damping;
      rest.add_row(a, 0);
    }
    std::vector<double> x = rest.solve();
    int first = -1;
    double share = 1;
    for (int j = 0; j < d_; ++j) {
      const double within = std::clamp(x[j], box[j].lo, box[j].hi);
      if (!held[j] && within != x[j] && within / x[j] < share) first = j, share = within / x[j];
      x[j] = held[j].value_or(within);
    }
    if (first < 0) return x;
    held[first] = x[first];
  }
}

}  // namespace pavior
