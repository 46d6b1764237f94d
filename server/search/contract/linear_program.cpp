#include "server/search/contract/linear_program.h"

#include <cmath>

#include "kernels/contract/dual_simplex.h"
#include "server/search/contract/scalar_rows.h"

namespace pavior {

LinearProgram::LinearProgram(int dimension) : d_(dimension) {
  Workspace<Scalar> counter;
  DualSimplex<Scalar>(d_, counter);
  workspace_.resize(counter.used() / sizeof(double));
}

void LinearProgram::add_row(std::span<const double> a, Bounds range) {
  double norm = kTiny;
  for (const double entry : a) norm += std::abs(entry);
  for (const double entry : a) rows_.push_back(entry / norm);
  scales_.push_back(1 / norm);
  los_.push_back(range.lo * scales_.back());
  his_.push_back(range.hi * scales_.back());
}

void LinearProgram::set_range(int row, Bounds range) {
  los_[row] = range.lo * scales_[row];
  his_[row] = range.hi * scales_[row];
}

const LinearProgram::Solution& LinearProgram::maximise(int axis, double direction) {
  objective_.assign(d_, 0);
  objective_[axis] = 1;
  return maximise(direction);
}

const LinearProgram::Solution& LinearProgram::maximise(std::span<const double> c, double direction) {
  objective_.assign(c.begin(), c.end());
  return maximise(direction);
}

const LinearProgram::Solution& LinearProgram::maximise(double direction) {
  Workspace<Scalar> work(workspace_.data(), 0);
  DualSimplex<Scalar> simplex(d_, work);
  const int count = static_cast<int>(scales_.size());
  simplex.aim(row_of(objective_), direction);
  solution_.feasible = any(simplex.maximise({row_of(rows_), row_of(los_), row_of(his_), count}, Scalar::all()));
  cost_ += (simplex.pivots() + 1.0) * d_ * (count + 3 * d_);
  solution_.point.clear();
  solution_.weights.clear();
  for (int v = 0; v < d_; ++v) solution_.point.push_back(simplex.point()[v].raw);
  for (int k = 0; k <= d_; ++k) {
    const int row = static_cast<int>(simplex.index(k).raw);
    if (const double weight = simplex.weight(k).raw; weight != 0)
      solution_.weights.push_back({row, weight * scales_[row]});
  }
  return solution_;
}

}  // namespace pavior
