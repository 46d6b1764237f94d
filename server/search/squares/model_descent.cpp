#include "server/search/squares/model_descent.h"

#include <cmath>
#include <numeric>

namespace pavior {
namespace {

/// Where more steps would be needed, the box is too curved for its bounds to be tight either.
constexpr int kMostModelSteps = 6;
/// A step aims to meet a condition with this share of its variation to spare, which is more than a program gives way.
constexpr double kConditionGuard = 0x1p-8;

std::vector<double> stepped(std::span<const double> from, std::span<const double> step,
                            std::span<const Bounds> region) {
  std::vector<double> s(from.size());
  for (std::size_t v = 0; v < s.size(); ++v) s[v] = std::clamp(from[v] + step[v], region[v].lo, region[v].hi);
  return s;
}

/// The part of a box within `reach` of s, and at least a few doubles wide.
Box box_around(std::span<const Bounds> box, std::span<const double> s, double reach) {
  Box part;
  for (std::size_t v = 0; v < box.size(); ++v) {
    const Bounds side = box[v];
    const double centre = middle(side) + s[v] * width(side) / 2;
    const double radius = std::max(reach * width(side) / 2, 8 * kUlp * magnitude(side));
    part.push_back({std::clamp(centre - radius, side.lo, side.hi), std::clamp(centre + radius, side.lo, side.hi)});
  }
  return part;
}

}  // namespace

std::vector<double> ModelDescent::monomials_at(std::span<const double> s) const {
  const int size = models_.size(), d = models_.variables();
  std::vector<double> all(size * (d + 1));
  for (int m = 0; m < size; ++m) {
    const int* powers = models_.cell().tables->powers(m);
    all[m] = 1;
    for (int v = 0; v < d; ++v) {
      for (int k = 0; k < powers[v]; ++k) {
        for (int u = 0; u <= v; ++u) all[(u + 1) * size + m] *= s[v];
        all[(v + 1) * size + m] += all[m];
        all[m] *= s[v];
      }
    }
  }
  return all;
}

ModelDescent::Visit ModelDescent::visit(std::vector<double> s) {
  const int size = models_.size(), width = models_.variables() + 1;
  const std::vector<double> monomials = monomials_at(s);
  Visit at{std::move(s), std::vector<double>(models_.rows().size() * width), {}};
  std::vector<Bounds> sums(deviance_.groups());  // without the remainders, and with them
  bool met = true;
  for (std::size_t j = 0; j < models_.rows().size(); ++j) {
    const ResidualModels::Row& row = models_.rows()[j];
    const std::span<const double> c = models_.polynomial(j);
    for (int i = 0; i < width; ++i)
      at.rows[j * width + i] = std::inner_product(c.begin(), c.end(), &monomials[i * size], 0.0);
    const double value = at.rows[j * width], worst = std::abs(value) + row.remainder;
    if (row.group >= 0) sums[row.group] = {sums[row.group].lo + value * value, sums[row.group].hi + worst * worst};
    const Bounds allowed = models_.observation(row).inner;
    met = met && (row.group >= 0 || (allowed.lo < value - row.remainder && value + row.remainder < allowed.hi));
  }
  for (int k = 0; k < deviance_.groups(); ++k) {
    at.slopes.push_back(deviance_.is_plain() || k == 0 ? 1 : deviance_.count(k) / (sums[k].hi + kTiny));
    at.squares += at.slopes[k] * sums[k].lo;
  }
  at.unconditional = deviance_.of(sums).hi;
  at.objective = met ? at.unconditional : kInfinity;
  cost_ += static_cast<double>(at.rows.size()) * (size + width);
  return at;
}

LeastSquaresProgram ModelDescent::linearised(const Visit& at, std::span<const Bounds> region) const {
  const std::size_t width = region.size() + 1;
  std::vector<Bounds> steps(region.size());
  for (std::size_t v = 0; v < region.size(); ++v) steps[v] = {region[v].lo - at.s[v], region[v].hi - at.s[v]};
  LeastSquaresProgram program(steps);
  for (std::size_t j = 0; j < models_.rows().size(); ++j) {
    const ResidualModels::Row& row = models_.rows()[j];
    const std::span<const double> entries = std::span(at.rows).subspan(j * width, width);
    if (row.group >= 0) {
      program.add_square(entries, at.slopes[row.group]);
      continue;
    }
    const Bounds allowed = models_.observation(row).inner;
    const double guard = row.remainder + kConditionGuard * (row.size - std::abs(models_.polynomial(j)[0]));
    const double centre = middle(allowed);
    program.add_condition(entries, allowed.lo + guard <= allowed.hi - guard
                                       ? Bounds{allowed.lo + guard, allowed.hi - guard}
                                       : Bounds{centre, centre});
  }
  return program;
}

ModelDescent::Visit ModelDescent::descend(std::span<const Bounds> region, double slack) {
  const std::vector<double> centre(region.size());
  Visit best = visit(stepped(lowest_ ? lowest_->s : centre, centre, region)), at = best;
  for (int step = 0; step < kMostModelSteps && models_.size() > 1; ++step) {
    LeastSquaresProgram program = linearised(at, region);
    const LeastSquaresProgram::Solution solution = program.minimise(at.squares);
    if (at.objective < kInfinity && at.squares - solution.value < slack / 4) break;
    at = visit(stepped(at.s, solution.point, region));
    if (at.objective <= best.objective) best = at;
  }
  return best;
}

std::optional<RatedBox> ModelDescent::lowest(double wanted, double slack, int axis, Bounds range) {
  std::vector<Bounds> region(models_.variables(), {-1, 1});
  if (!lowest_) lowest_ = descend(region, slack);
  if (!(lowest_->objective < wanted)) return std::nullopt;
  if (axis < 0 || (range.lo <= lowest_->s[axis] && lowest_->s[axis] <= range.hi)) return prove(*lowest_, slack);
  region[axis] = range;
  const Visit at = descend(region, slack);
  return at.objective < wanted ? prove(at, slack) : std::nullopt;
}

// The objective is concave in the sums, so it rises by no more than their tangent does.
std::optional<RatedBox> ModelDescent::furthest(std::span<const double> polynomial, double direction, double threshold,
                                               double slack) {
  const std::vector<Bounds> region(models_.variables(), {-1, 1});
  if (!lowest_) lowest_ = descend(region, slack);
  if (!(lowest_->objective < threshold - slack / 2)) return std::nullopt;
  Visit best = *lowest_, at = best;
  double reach = -kInfinity;
  for (int step = 0; step <= kMostModelSteps && models_.size() > 1; ++step) {
    const std::vector<double> monomials = monomials_at(at.s);
    std::vector<double> g(region.size() + 1);
    for (std::size_t i = 0; i < g.size(); ++i)
      g[i] = direction * std::inner_product(polynomial.begin(), polynomial.end(), &monomials[i * models_.size()], 0.0);
    if (at.objective < threshold - slack / 2 && g[0] > reach) {
      std::tie(best, reach) = std::tie(at, g[0]);
      if (step > 0 && at.objective > threshold - 2 * slack) break;
    }
    if (step == kMostModelSteps) break;
    LeastSquaresProgram program = linearised(at, region);
    program.minimise(at.squares);
    const auto end = program.push(std::span(g).subspan(1), at.squares + (threshold - slack - at.unconditional));
    std::vector<double> s = stepped(at.s, end.point, region);
    if (s == at.s) break;
    at = visit(std::move(s));
  }
  std::optional<RatedBox> found = prove(best, slack);
  return found && found->objective <= threshold ? found : std::nullopt;
}

// Over a box of half-width h in s, a polynomial moves by at most degree h times its variation.
std::optional<RatedBox> ModelDescent::prove(const Visit& at, double slack) {
  const ModelledBox& cell = models_.cell();
  const std::size_t width = cell.box.size() + 1;
  double first_order = 0, second_order = 0, reach = kConditionGuard / 4;
  for (std::size_t j = 0; j < models_.rows().size(); ++j) {
    const ResidualModels::Row& row = models_.rows()[j];
    const double variation = row.size - std::abs(models_.polynomial(j)[0]), value = at.rows[j * width];
    if (row.group < 0) {
      const Bounds allowed = models_.observation(row).inner;
      reach =
          std::min(reach, (std::min(value - allowed.lo, allowed.hi - value) - row.remainder) / (2 * variation + kTiny));
      continue;
    }
    first_order += 2 * at.slopes[row.group] * (std::abs(value) + row.remainder) * variation;
    second_order += at.slopes[row.group] * variation * variation;
  }
  reach = std::min({reach, slack / (8 * first_order + kTiny), std::sqrt(slack / (8 * second_order + kTiny))});
  RatedBox found{box_around(cell.box, at.s, reach / std::max(cell.tables->view().degree, 1))};
  if (!std::ranges::all_of(found.box, [](Bounds side) { return side.lo < middle(side) && middle(side) < side.hi; }))
    return std::nullopt;

  std::vector<Bounds> ranges(cell.observations.size(), {-kInfinity, kInfinity});
  const std::vector<Bounds> on_part = ranges_on_part(cell, found.box);
  for (const ResidualModels::Row& row : models_.rows()) {
    const Bounds range = ranges[cell.open[row.open].index] = on_part[row.open],
                 allowed = models_.observation(row).inner;
    if (row.group < 0 && !(allowed.lo <= range.lo && range.hi <= allowed.hi)) return std::nullopt;
  }
  found.objective = deviance_.of(deviance_.sums(ranges)).hi;
  cost_ += 8.0 * models_.size() * static_cast<double>(models_.rows().size());
  return found;
}

}  // namespace pavior
