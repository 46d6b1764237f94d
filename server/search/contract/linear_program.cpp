#include "server/search/contract/linear_program.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pavior {

void LinearProgram::add_row(std::span<const double> a, Bounds range) {
  double norm = kTiny;
  for (const double entry : a) norm += std::abs(entry);
  for (const double entry : a) rows_.push_back(entry / norm);
  scales_.push_back(1 / norm);
  ranges_.push_back(range);
}

bool LinearProgram::find_violated(Side& side, double& excess) {
  cost_ += static_cast<double>(d_) * (static_cast<double>(ranges_.size()) + 3 * d_);
  excess = 1e-9;
  side.sign = 0;
  const double* s = solution_.point.data();
  const auto consider = [&](int index, double value, double lo, double hi) {
    if (value - hi > excess) side = {index, 1}, excess = value - hi;
    if (lo - value > excess) side = {index, -1}, excess = lo - value;
  };
  for (int v = 0; v < d_; ++v) consider(-1 - v, s[v], -1, 1);
  for (int j = 0; j < std::ssize(ranges_); ++j) {
    const double* row = rows_.data() + static_cast<std::ptrdiff_t>(j) * d_;
    consider(j, std::inner_product(row, row + d_, s, 0.0), ranges_[j].lo * scales_[j], ranges_[j].hi * scales_[j]);
  }
  return side.sign != 0;
}

void LinearProgram::collect_weights(std::span<const double> multipliers) {
  for (std::size_t k = 0; k < multipliers.size(); ++k) {
    const Side side = basis_[k];
    if (side.index >= 0 && multipliers[k] > 0)
      solution_.weights.push_back({side.index, side.sign * multipliers[k] * scales_[side.index]});
  }
}

const LinearProgram::Solution& LinearProgram::maximise(int axis, double direction) {
  multipliers_.resize(d_);
  for (int v = 0; v < d_; ++v) multipliers_[v] = direction * (v == axis ? 1 : 1e-7 * (1 + v));  // a tilt breaks ties
  return maximise();
}

const LinearProgram::Solution& LinearProgram::maximise(std::span<const double> c, double direction) {
  double size = kTiny;
  for (const double entry : c) size += std::abs(entry);
  multipliers_.resize(d_);
  for (int v = 0; v < d_; ++v) multipliers_[v] = direction * c[v] + 1e-7 * (1 + v) * size;
  return maximise();
}

// Row k of `inverse_` is the edge along which basis constraint k changes by one while the others hold.
const LinearProgram::Solution& LinearProgram::maximise() {
  solution_.weights.clear();
  solution_.point.resize(d_);
  inverse_.assign(static_cast<std::size_t>(d_) * d_, 0);
  basis_.resize(d_);
  along_.resize(d_);
  const auto edge = [&](int k) { return inverse_.data() + static_cast<std::ptrdiff_t>(k) * d_; };
  for (int v = 0; v < d_; ++v) {
    basis_[v] = {-1 - v, multipliers_[v] < 0 ? -1.0 : 1.0};
    solution_.point[v] = edge(v)[v] = basis_[v].sign;
    multipliers_[v] = std::abs(multipliers_[v]);
  }
  Side entering{};
  double excess = 0;
  for (int pivot = 0; pivot < 10 * d_ + 20 && find_violated(entering, excess); ++pivot) {
    int leaving = -1;
    for (int k = 0; k < d_; ++k) {
      const double* row = rows_.data() + static_cast<std::ptrdiff_t>(std::max(entering.index, 0)) * d_;
      along_[k] = entering.sign *
                  (entering.index < 0 ? edge(k)[-1 - entering.index] : std::inner_product(row, row + d_, edge(k), 0.0));
      if (along_[k] > 1e-10 && (leaving < 0 || multipliers_[k] * along_[leaving] < multipliers_[leaving] * along_[k]))
        leaving = k;
    }
    if (leaving < 0) {
      for (double& weight : along_) weight = -weight;
      along_.push_back(1);
      basis_.push_back(entering);
      collect_weights(along_);
      solution_.feasible = false;
      return solution_;
    }
    const double ratio = multipliers_[leaving] / along_[leaving];
    for (int v = 0; v < d_; ++v) {
      edge(leaving)[v] /= along_[leaving];
      solution_.point[v] -= excess * edge(leaving)[v];
    }
    for (int k = 0; k < d_; ++k) {
      multipliers_[k] = k == leaving ? ratio : std::max(multipliers_[k] - ratio * along_[k], 0.0);
      for (int v = 0; k != leaving && v < d_; ++v) edge(k)[v] -= along_[k] * edge(leaving)[v];
    }
    basis_[leaving] = entering;
  }
  collect_weights(multipliers_);
  solution_.feasible = true;
  return solution_;
}

}  // namespace pavior
