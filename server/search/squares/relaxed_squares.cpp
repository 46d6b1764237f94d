#include "server/search/squares/relaxed_squares.h"

#include <cmath>
#include <numeric>

namespace pavior {
namespace {

/// A curved term below this share of the residuals' size is left to the proof alone.
constexpr double kSlightCurvature = 1.0 / 64;
/// The program's cost grows with the square of its variables.
constexpr int kMostCurved = 12;

}  // namespace

RelaxedSquares::RelaxedSquares(const ResidualModels& models, std::vector<double> slopes, double level)
    : models_(models), slopes_(std::move(slopes)), level_(level), reached_(2 * models.variables()) {
  for (std::size_t j = 0; j < models.rows().size(); ++j) {
    const ResidualModels::Row& row = models.rows()[j];
    if (row.group >= 0) scale_ += slopes_[row.group] * models.polynomial(j)[0] * models.polynomial(j)[0];
  }
  scale_ = std::min(scale_, level) + kTiny;
  choose_monomials();
  add_rows();
  lowest_ = program_->minimise(scale_);
  at_lowest_ = combine(lowest_);
  least_ = at_lowest_->least();
  note_reached(lowest_.point);
}

void RelaxedSquares::choose_monomials() {
  const int size = models_.size(), linear = std::min(models_.variables(), size - 1);
  std::vector<double> squares(size);
  for (std::size_t j = 0; j < models_.rows().size(); ++j) {
    const ResidualModels::Row& row = models_.rows()[j];
    if (row.group < 0 || row.remainder * row.remainder * slopes_[row.group] > scale_) continue;
    const double *c = models_.polynomial(j).data(), slope = slopes_[row.group];
    for (int m = 0; m < size; ++m) squares[m] += slope * c[m] * c[m];
  }
  monomials_.resize(size - 1);
  std::iota(monomials_.begin(), monomials_.end(), 1);
  const auto curved = monomials_.begin() + linear;
  const auto slight = [&](int m) { return squares[m] <= kSlightCurvature * kSlightCurvature * scale_; };
  monomials_.erase(std::remove_if(curved, monomials_.end(), slight), monomials_.end());
  std::sort(monomials_.begin() + linear, monomials_.end(),
            [&](int a, int b) { return std::pair(squares[a], b) > std::pair(squares[b], a); });
  monomials_.resize(std::min<std::size_t>(monomials_.size(), linear + kMostCurved));
  cost_ += 3.0 * size * static_cast<double>(models_.rows().size());
}

// The proof pays |w| r for a remainder r. Near multipliers of a typical size, the best ones under that price are those
// of least squares in which the row counts 1 / (1 + r / typical residual) times.
void RelaxedSquares::add_rows() {
  std::vector<Bounds> box;
  for (const int m : monomials_) box.push_back(models_.monomial_range(m));
  program_.emplace(box);
  const double typical = std::sqrt(scale_ / static_cast<double>(models_.rows().size() + 1));
  std::vector<double> entries(monomials_.size() + 1);
  double blur = 0;
  for (std::size_t j = 0; j < models_.rows().size(); ++j) {
    const ResidualModels::Row& row = models_.rows()[j];
    const std::span<const double> c = models_.polynomial(j);
    double kept = std::abs(entries[0] = c[0]);
    for (std::size_t k = 0; k < monomials_.size(); ++k) kept += std::abs(entries[k + 1] = c[monomials_[k]]);
    if (row.group < 0) {
      const Bounds allowed = models_.observation(row).outer;
      const double rest = row.remainder + std::max(row.size - kept, 0.0);
      program_->add_condition(entries, {allowed.lo - rest, allowed.hi + rest});
      continue;
    }
    const double remainder = row.remainder * std::sqrt(slopes_[row.group]), share = 1 / (1 + remainder / typical);
    program_->add_square(entries, slopes_[row.group] * share);
    blur += share * remainder * share * remainder;
  }
  const double root = std::sqrt(level_) + std::sqrt(blur) / 2;
  relaxed_level_ = root * root;
}

WeightedResidual RelaxedSquares::combine(const LeastSquaresProgram::Solution& solution) {
  cost_ += models_.size() * static_cast<double>(models_.rows().size());
  return models_.combine(program_->multipliers(solution), slopes_);
}

void RelaxedSquares::note_reached(std::span<const double> point) {
  for (std::size_t e = 0; e < reached_.size() && !point.empty(); ++e)
    reached_[e] = reached_[e] || point[e / 2] == BoxEnd::number(static_cast<int>(e)).direction;
}

double RelaxedSquares::least(int axis, Bounds range) {
  const bool holds_lowest = monomials_.empty() || (range.lo <= lowest_.point[axis] && lowest_.point[axis] <= range.hi);
  if (holds_lowest) return at_lowest_->least(axis, range);
  program_->set_range(axis, range);
  const double bound = combine(program_->minimise(scale_)).least(axis, range);
  program_->set_range(axis, {-1, 1});
  lowest_ = program_->minimise(scale_);
  return std::max(bound, least_);
}

double RelaxedSquares::extent(BoxEnd end) {
  const double known = at_lowest_->extent(end.axis, end.direction, level_);
  if (monomials_.empty() || reached_[2 * end.axis + (end.direction > 0 ? 1 : 0)] || !(level_ < kInfinity)) return known;
  std::vector<double> g(monomials_.size());
  g[end.axis] = end.direction;
  const LeastSquaresProgram::Solution solution = program_->push(g, relaxed_level_);
  note_reached(solution.point);
  return solution.pull > 0 ? std::min(known, combine(solution).extent(end.axis, end.direction, level_)) : known;
}

double RelaxedSquares::extent(std::span<const double> model, double direction) {
  if (monomials_.empty() || !(level_ < kInfinity)) return kInfinity;
  std::vector<double> g;
  for (const int m : monomials_) g.push_back(direction * model[m]);
  const LeastSquaresProgram::Solution solution = program_->push(g, relaxed_level_);
  return solution.pull > 0 ? combine(solution).extent(model, direction, level_, solution.pull) : kInfinity;
}

}  // namespace pavior
