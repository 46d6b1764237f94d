#include "kernels/decide/verdicts.h"

#include <algorithm>

#include "kernels/arithmetic/float_mode.h"
#include "kernels/arithmetic/scalar.h"
#include "kernels/decide/weighted_sum.h"
#include "kernels/methods/step.h"
#include "kernels/tape/monomials.h"

namespace pavior {
namespace {

using I = Interval<Scalar>;

PAVIOR_KERNEL Bounds range_rounding_up(std::span<const double> model) {
  Scalar radius = model.back();
  for (const double c : model.subspan(1, model.size() - 2)) radius += abs(Scalar(c));
  const I range = I::around(model[0], radius);
  return {range.lo().raw, range.hi.raw};
}

PAVIOR_KERNEL Verdict verdict(Bounds range, const Observation& allowed) {
  if (!(range.lo > -kInfinity && range.hi < kInfinity)) return Verdict::kUnknown;
  if (range.lo > allowed.outer.hi || range.hi < allowed.outer.lo) return Verdict::kBroken;
  return range.lo >= allowed.inner.lo && range.hi <= allowed.inner.hi ? Verdict::kMet : Verdict::kOpen;
}

struct WeightedModels {
  const ModelledBox& cell;
  std::span<const Weight> weights;

  int count() const { return static_cast<int>(weights.size()); }
  Scalar weight(int k) const { return weights[k].value; }
  Scalar bound(int k) const {
    const Bounds outer = cell.observations[cell.open[weights[k].j].index].outer;
    return weights[k].value > 0 ? outer.hi : outer.lo;
  }
  Scalar coefficient(int k, int m) const { return cell.model(weights[k].j)[m]; }
};

template <class Objective>
PAVIOR_INLINE WeightedSum<Scalar> weighted_sum(const ModelledBox& cell, std::span<const Weight> weights,
                                               Objective objective) {
  const auto is_even = [&](int m) { return all_even(cell.tables->powers(m), cell.tables->view().variables); };
  return pavior::weighted_sum<Scalar>(WeightedModels{cell, weights}, cell.tables->size(), is_even, objective);
}

PAVIOR_KERNEL double output_extent_rounding_up(const ModelledBox& cell, std::span<const double> model, double direction,
                                               std::span<const Weight> weights) {
  const WeightedSum<Scalar> sum = weighted_sum(cell, weights, [&](int m) { return direction * model[m]; });
  if (sum.alone.raw < 0) return -kInfinity;
  const Scalar bound = sum.with_objective + Scalar(direction * model[0]) + Scalar(model.back());
  return bound.raw < kInfinity ? bound.raw : kInfinity;
}

PAVIOR_KERNEL double input_reach_rounding_up(Bounds side, double direction, Scalar reach) {
  const Chart<Scalar> chart = Chart<Scalar>::of(I::from(side), true);
  return (fma(chart.radius, reach, chart.centre * direction) + chart.slack).raw;
}

PAVIOR_KERNEL I share_rounding_up(Bounds side, Bounds part) {
  const Chart<Scalar> chart = Chart<Scalar>::of(I::from(side), true);
  return (I::from(part) - chart.centre) / I::point(chart.radius);
}

PAVIOR_KERNEL double extent_rounding_up(const ModelledBox& cell, int axis, double direction,
                                        std::span<const Weight> weights) {
  const int size = cell.tables->size();
  const auto [alone, with_axis] = weighted_sum(cell, weights, [&](int m) { return m == 1 + axis ? direction : 0; });
  if (alone.raw < 0) return -kInfinity;
  if (size == 1 || !(with_axis.raw < 1)) return kInfinity;
  return input_reach_rounding_up(cell.box[axis], direction, with_axis);
}

PAVIOR_KERNEL std::vector<Bounds> ranges_rounding_up(const ModelledBox& cell, std::span<const Bounds> part) {
  const int size = cell.tables->size();
  std::vector<I> monomials(size, I::point(1));
  for (std::size_t v = 0; v < part.size(); ++v) {
    const I s = share_rounding_up(cell.box[v], part[v]);
    for (int m = 1; m < size; ++m) {
      for (int k = 0; k < cell.tables->powers(m)[v]; ++k) monomials[m] = monomials[m] * s;
    }
  }
  std::vector<Bounds> ranges;
  for (std::size_t j = 0; j < cell.open.size(); ++j) {
    I range = I::around(0, cell.model(j)[size]);
    for (int m = 0; m < size; ++m) range += monomials[m] * Scalar(cell.model(j)[m]);
    ranges.push_back({range.lo().raw, range.hi.raw});
  }
  return ranges;
}

/// An upper bound on sign P, and its value at a corner that should be high.
PAVIOR_KERNEL Bounds highest(std::span<const double> model, const OwnedShiftTables& tables, double sign) {
  const int variables = tables.view().degree > 0 ? tables.view().variables : 0;
  std::vector<bool> monotone(variables);
  for (int v = 0; v < variables; ++v) {
    Scalar others = 0;
    for (int m = 1 + variables; m < tables.size(); ++m)
      others = fma(abs(Scalar(model[m])), Scalar(tables.powers(m)[v]), others);
    monotone[v] = any(others <= abs(Scalar(model[1 + v])));
  }
  Scalar bound = 0, corner = 0;
  for (int m = 0; m < tables.size(); ++m) {
    Scalar term = Scalar(model[m]) * sign;
    bool free_odd = false, free = false;
    for (int v = 0; v < variables; ++v) {
      const int power = tables.powers(m)[v];
      if (power % 2 == 1 && (model[1 + v] < 0) == (sign > 0)) term = -term;
      free = free || (!monotone[v] && power > 0);
      free_odd = free_odd || (!monotone[v] && power % 2 == 1);
    }
    corner += term;
    bound += free_odd ? abs(term) : free ? max(term, Scalar(0)) : term;
  }
  return {(corner - model.back()).raw, (bound + model.back()).raw};
}

}  // namespace

SharpRange sharp_range(std::span<const double> model, const OwnedShiftTables& tables) {
  const RoundUp mode;
  const Bounds below = highest(model, tables, -1), above = highest(model, tables, 1);
  return {{-below.hi, above.hi}, {-below.lo, above.lo}};
}

Bounds model_range(std::span<const double> model) {
  const RoundUp mode;
  return range_rounding_up(model);
}

void judge(std::span<const double> models, int size, std::span<const Observation> observations,
           std::span<Verdict> verdicts) {
  const RoundUp mode;
  for (std::size_t i = 0; i < verdicts.size(); ++i) {
    verdicts[i] = verdict(range_rounding_up(models.subspan(i * (size + 1), size + 1)), observations[i]);
  }
}

double extent(const ModelledBox& cell, int axis, double direction, std::span<const Weight> weights) {
  const RoundUp mode;
  return extent_rounding_up(cell, axis, direction, weights);
}

double output_extent(const ModelledBox& cell, std::span<const double> model, double direction,
                     std::span<const Weight> weights) {
  const RoundUp mode;
  return output_extent_rounding_up(cell, model, direction, weights);
}

double input_reach(Bounds side, double direction, double reach) {
  const RoundUp mode;
  return input_reach_rounding_up(side, direction, reach);
}

Bounds share_of(Bounds side, Bounds part) {
  const RoundUp mode;
  const I s = share_rounding_up(side, part);
  return any(s.is_bounded()) ? Bounds{std::clamp(s.lo().raw, -1.0, 1.0), std::clamp(s.hi.raw, -1.0, 1.0)}
                             : Bounds{-1, 1};
}

std::vector<Bounds> ranges_on_part(const ModelledBox& cell, std::span<const Bounds> part) {
  const RoundUp mode;
  return ranges_rounding_up(cell, part);
}

int count_unmet(const ModelledBox& cell, std::span<const Bounds> part) {
  const std::vector<Bounds> ranges = ranges_on_part(cell, part);
  int unmet = 0;
  for (std::size_t j = 0; j < ranges.size(); ++j)
    unmet += verdict(ranges[j], cell.observations[cell.open[j].index]) == Verdict::kMet ? 0 : 1;
  return unmet;
}

}  // namespace pavior
