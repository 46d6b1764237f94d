#include "server/search/criteria/linear_relaxation.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/tape/monomials.h"

namespace pavior {
namespace {

constexpr Bounds kAnything{-kInfinity, kInfinity};
/// Each set costs a linear program over all rows, and bounds from very many sets say next to nothing.
constexpr std::int64_t kMostRowsInAllSets = 1 << 20;

}  // namespace

LinearRelaxation::LinearRelaxation(const ModelledBox& cell, int spare, int unknown, const int* interrupt)
    : cell_(cell),
      interrupt_(interrupt),
      spare_(spare),
      unknown_(unknown),
      dimension_(static_cast<int>(cell.box.size())),
      linear_(cell_.tables->view().degree > 0),
      program_(dimension_) {
  const int size = cell_.tables->size();
  std::vector<bool> even(size);
  for (int m = 0; m < size; ++m) even[m] = all_even(cell_.tables->powers(m), dimension_);
  for (int j = 0; j < std::ssize(cell_.open); ++j) {
    const std::span<const double> model = cell_.model(j);
    const Bounds outer = cell_.observations[cell_.open[j].index].outer;
    Row row{{outer.lo - model[0], outer.hi - model[0]}, {}, model[size], 0};
    for (int m = 1; m < size; ++m) {
      row.variation += std::abs(model[m]);
      if (m <= dimension_) continue;
      row.curved.lo += even[m] ? std::min(model[m], 0.0) : -std::abs(model[m]);
      row.curved.hi += even[m] ? std::max(model[m], 0.0) : std::abs(model[m]);
    }
    rows_.push_back(row);
    if (linear_) program_.add_row(model.subspan(1, dimension_), kAnything);
  }
}

Bounds LinearRelaxation::relaxed(int j) const {
  const Row& row = rows_[j];
  return {row.allowed.lo - row.curved.hi - row.remainder, row.allowed.hi - row.curved.lo + row.remainder};
}

// With q measurements to spare, a vector meets all of at least one among q + 1 disjoint sets of them.
template <class Solve, class Prove>
double LinearRelaxation::extent_by(Solve solve, Prove prove) {
  if (!linear_ || (spare_ > 0 && (spare_ + 1) * std::ssize(rows_) > kMostRowsInAllSets)) return kInfinity;
  for (int j = 0; j < std::ssize(rows_); ++j) program_.set_range(j, relaxed(j));
  double bound = -kInfinity;
  std::vector<bool> used(spare_ > 0 ? rows_.size() : 0);
  for (int set = 0; set <= spare_ && bound < kInfinity; ++set) {
    if (interrupt_ != nullptr && __atomic_load_n(interrupt_, __ATOMIC_RELAXED) != 0) return kInfinity;
    const std::vector<Weight>& weights = solve().weights;
    // The program has no reason to weight a row without a range, but it is not trusted.
    if (set > 0 && std::ranges::any_of(weights, [&](Weight weight) { return used[weight.j]; })) return kInfinity;
    bound = std::max(bound, prove(weights));
    for (const Weight weight : weights) {
      program_.set_range(weight.j, kAnything);
      if (spare_ > 0) used[weight.j] = true;
    }
  }
  return bound;
}

double LinearRelaxation::extent(BoxEnd end) {
  return extent_by(
      [&]() -> auto& { return program_.maximise(end.axis, end.direction); },
      [&](const auto& weights) { return pavior::extent(cell_, end.axis, end.direction, weights); });
}

double LinearRelaxation::extent(std::span<const double> model, double direction) {
  return extent_by(
      [&]() -> auto& { return program_.maximise(model.subspan(1, dimension_), direction); },
      [&](const auto& weights) { return output_extent(cell_, model, direction, weights); });
}

void LinearRelaxation::evaluate(std::span<const double> s) {
  const int size = cell_.tables->size();
  monomials_.assign(size, 1);
  for (int m = 1; m < size; ++m) {
    for (int v = 0; v < dimension_; ++v) {
      for (int k = 0; k < cell_.tables->powers(m)[v]; ++k) monomials_[m] *= s[v];
    }
  }
  for (std::size_t j = 0; j < rows_.size(); ++j) {
    const double *c = cell_.model(j).data(), *curved = c + 1 + dimension_;
    linear_part_[j] = std::inner_product(c + 1, curved, &monomials_[1], 0.0);
    curved_part_[j] = std::inner_product(curved, c + size, monomials_.data() + 1 + dimension_, 0.0);
  }
}

// Each pass solves the linear program with the curved terms held at their values for the last point.
template <class Solve>
std::optional<Box> LinearRelaxation::witness_by(Solve solve, double margin) {
  const int count = static_cast<int>(rows_.size()), droppable = spare_ - unknown_;
  if (!linear_ || droppable < 0) return std::nullopt;
  linear_part_.assign(count, 0);
  curved_part_.assign(count, 0);
  const auto tightened = [&](int j, double share) {
    const double guard =
        rows_[j].remainder + share * margin * std::min(width(rows_[j].allowed), 8 * rows_[j].variation) / 2;
    return Bounds{rows_[j].allowed.lo + guard - curved_part_[j], rows_[j].allowed.hi - guard - curved_part_[j]};
  };
  const auto excess = [&](int j) {
    const Bounds range = tightened(j, 0.25);
    return std::max(range.lo - linear_part_[j], linear_part_[j] - range.hi) / (rows_[j].variation + kTiny);
  };
  std::vector<int> worst(count);
  std::iota(worst.begin(), worst.end(), 0);
  for (int pass = 0; pass < 4; ++pass) {
    if (droppable > 0) std::ranges::stable_sort(worst, std::greater{}, excess);
    for (int k = 0; k < count; ++k) {
      const Bounds range = k < droppable ? kAnything : tightened(worst[k], 1);
      if (range.lo > range.hi) return std::nullopt;
      program_.set_range(worst[k], range);
    }
    const LinearProgram::Solution& solution = solve();
    if (!solution.feasible) return std::nullopt;
    evaluate(solution.point);
    if (std::ranges::count_if(worst, [&](int j) { return excess(j) > 0; }) <= droppable)
      return prove(solution.point, margin);
  }
  return std::nullopt;
}

std::optional<Box> LinearRelaxation::witness(BoxEnd end, double margin) {
  return witness_by(
      [&]() -> auto& { return program_.maximise(end.axis, end.direction); }, margin);
}

std::optional<Box> LinearRelaxation::witness(std::span<const double> model, double direction, double margin) {
  return witness_by(
      [&]() -> auto& { return program_.maximise(model.subspan(1, dimension_), direction); }, margin);
}

std::optional<Box> LinearRelaxation::prove(std::span<const double> s, double margin) const {
  double reach = margin;
  for (const Row& row : rows_) reach = std::min(reach, margin * width(row.allowed) / (row.variation + kTiny));
  reach /= 16 * cell_.tables->view().degree;
  Box box;
  for (int v = 0; v < dimension_; ++v) {
    const Bounds side = cell_.box[v];
    const auto at = [&](double u) { return std::clamp(middle(side) + u * width(side) / 2, side.lo, side.hi); };
    box.push_back({at(s[v] - reach), at(s[v] + reach)});
    if (!(box[v].lo < middle(box[v]) && middle(box[v]) < box[v].hi)) return std::nullopt;
  }
  return count_unmet(cell_, box) + unknown_ <= spare_ ? std::optional(box) : std::nullopt;
}

bool LinearRelaxation::is_irreducible() const {
  for (std::size_t j = 0; j < rows_.size(); ++j) {
    const double irreducible = cell_.open[j].irreducible;
    if (rows_[j].variation + rows_[j].remainder - irreducible > irreducible / 4) return false;
  }
  return unknown_ <= spare_;
}

}  // namespace pavior
