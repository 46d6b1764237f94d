#include "server/search/turned/refinement.h"

#include <cmath>
#include <numeric>
#include <utility>

namespace pavior {
namespace {

/// A piece that shrinks to the first share is integrated again as it is. The second counts as progress.
constexpr double kShrunkPiece = 0.5, kFruitfulShare = 0.8;
/// How much an axis's length counts beside its influence on the remainders.
constexpr double kWeightOfLength = 0.25;
/// Implicit steps are tried after more explicit ones than this, if fewer measurements are sharp. They stay if that
/// share rises by so much, and are otherwise left alone for some refinements.
constexpr double kStepsForEachStop = 1.2, kSharpEnough = 0.8, kGainOfImplicitSteps = 0.1;
constexpr int kPauseOfImplicitSteps = 2;
/// Shorter steps are taken where they would remove this share of the remainders.
constexpr double kTellingTruncation = 0.3;

double sum_of_sizes(std::span<const double> slopes) {
  return std::transform_reduce(slopes.begin(), slopes.end(), 0.0, std::plus{}, [](double x) { return std::abs(x); });
}

Box box_at(std::span<const double> numbers, int place, int d) {
  Box box(d);
  for (int v = 0; v < d; ++v) box[v] = {numbers[place + 2 * v], numbers[place + 2 * v + 1]};
  return box;
}

Axes axes_of(std::span<const double> contraction, int d) {
  const ContractedLayout at(d);
  return {{&contraction[at.axes()], &contraction[at.inverse()]},
          {&contraction[at.inverse()], &contraction[at.influence()]},
          box_at(contraction, at.ranges(), d)};
}

/// `next` is the piece in the new axes.
int axis_to_halve(const TurnedBox& next, const Axes& axes, std::span<const double> influence, const System& system) {
  const int d = next.dimension();
  std::vector<double> scores(d), lengths(d);
  for (int i = 0; i < d; ++i) {
    const double unit = breadth_of(next.box, i, system) / (width(next.box[i]) + kTiny);
    for (int k = 0; k < d; ++k) {
      scores[k] += influence[i] * std::abs(axes.inverse[i * d + k]) * width(axes.ranges[k]) / 2;
      lengths[k] += (unit * next.slopes(i)[k]) * (unit * next.slopes(i)[k]);
    }
  }
  const double longest = std::ranges::max(lengths) + kTiny;
  for (int k = 0; k < d; ++k) scores[k] += kWeightOfLength * std::sqrt(lengths[k] / longest);
  return static_cast<int>(std::ranges::max_element(scores) - scores.begin());
}

Piece::History next_history(Piece::History history, double share, double sharp, const Report& report,
                            const System& system) {
  const bool complete = report.ending == Ending::kComplete;
  history.barren = share < kFruitfulShare || report.observed > history.reached ? 0 : history.barren + 1;
  history.reached = std::max(history.reached, report.observed);
  if (complete && report.time_share > kTellingTruncation) history.tolerance = std::max(history.tolerance / 4, 1e-15);
  const double before = std::exchange(history.sharp, sharp);
  if (std::exchange(history.on_trial, false)) {
    history.implicit = history.sharp > before + kGainOfImplicitSteps;
    history.explicit_for = kPauseOfImplicitSteps;
  } else if (!history.implicit && --history.explicit_for < 0 && complete && system.gives_logarithm.empty()) {
    const bool many = report.steps > kStepsForEachStop * static_cast<double>(system.stops.size());
    history.implicit = history.on_trial = many && history.sharp < kSharpEnough;
  }
  return history;
}

bool is_proper(const Box& box) {
  return std::ranges::none_of(box, [](Bounds side) { return side.lo > side.hi; });
}

/// The old parallelotope, with the box that a contraction leaves.
TurnedBox narrowed(const TurnedBox& region, std::span<const double> contraction) {
  return {box_at(contraction, ContractedLayout::box(), region.dimension()), region.chart};
}

/// `whole` is what the axes make of `old`. A cut along a parameter is made in the box, where it is exact, so that a
/// cell can later be cut there too.
std::vector<Piece> halves(Piece whole, const TurnedBox& old, Axes axes, int axis) {
  std::vector<Piece> parts;
  parts.reserve(2);
  for (int i = 0; i < old.dimension(); ++i) {
    const Bounds side = whole.region.box[i];
    const double slope = std::abs(whole.region.slopes(i)[axis]);
    if (slope < 0.99 * sum_of_sizes(whole.region.slopes(i)) || width(side) < 1.9 * slope) continue;
    if (!(side.lo < middle(side) && middle(side) < side.hi)) continue;
    parts.push_back(take_lower_part(whole, {i, middle(side)}));
    parts.push_back(std::move(whole));
    return parts;
  }
  const Bounds range = axes.ranges[axis];
  for (const Bounds half : {Bounds{range.lo, middle(range)}, Bounds{middle(range), range.hi}}) {
    axes.ranges[axis] = half;
    TurnedBox region = turned(old, axes);
    if (is_proper(region.box)) parts.push_back({std::move(region), whole.history, whole.clipped});
  }
  return parts;
}

}  // namespace

std::optional<TurnedBox> contracted_region(const TurnedBox& region, std::span<const double> contraction) {
  TurnedBox next = turned(narrowed(region, contraction), axes_of(contraction, region.dimension()));
  return is_proper(next.box) ? std::optional(std::move(next)) : std::nullopt;
}

Refinement refined(const Piece& piece, const Integrated& run, const System& system) {
  const Report& report = run.report();
  if (report.ending == Ending::kMisfit) return {};
  if (!has_run(report)) {
    Refinement unchanged{{piece}, 1, {}};
    ++unchanged.parts[0].history.barren;
    return unchanged;
  }
  const int d = piece.region.dimension();
  const ContractedLayout at(d);
  const std::span<const double> contraction = run.batch->whole(run.index);
  const TurnedBox old = narrowed(piece.region, contraction);
  Axes axes = axes_of(contraction, d);
  TurnedBox region = turned(old, axes);
  if (!is_proper(region.box)) return {};

  Refinement result{{}, contraction[at.volume()], {}};
  if (contraction[at.proposes()] > 0) result.proposal.assign(&contraction[at.proposal()], &contraction[at.proposes()]);
  Piece next{std::move(region), next_history(piece.history, result.share, contraction[at.sharp()], report, system),
             piece.clipped};
  if (result.share < kShrunkPiece) {
    result.parts.push_back(std::move(next));
    return result;
  }
  const int axis = axis_to_halve(next.region, axes, contraction.subspan(at.influence(), d), system);
  result.parts = halves(std::move(next), old, std::move(axes), axis);
  return result;
}

}  // namespace pavior
