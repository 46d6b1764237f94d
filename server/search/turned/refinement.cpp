#include "server/search/turned/refinement.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "server/search/branch/brancher.h"
#include "server/search/turned/axes.h"
#include "server/search/turned/growth_system.h"
#include "server/search/turned/piece_relaxation.h"

namespace pavior {
namespace {

/// A row counts for this much less than a present axis, so that a piece is not turned for a small gain.
constexpr double kWeightOfRow = 0.8;
/// A piece that shrinks to the first share is integrated again as it is. The second counts as progress.
constexpr double kShrunkPiece = 0.5, kFruitfulShare = 0.8;
/// How much an axis's length counts beside its influence on the remainders.
constexpr double kWeightOfLength = 0.25;
/// Polynomials do not get through the saturation of a group whose size varies by more than this power of e. Where the
/// measurements allow more, a piece is turned as if they did not, for up to so much volume.
constexpr double kRadiusOfGroup = 0.3, kMostVolumeOfTurn = 2;
/// A remainder tells something if it is below the first share of the allowed range, or the second of the variation.
constexpr double kSharpOfBound = 0.5, kSharpOfVariation = 0.25;
/// Implicit steps are tried after more explicit ones than this, if fewer measurements are sharp. They stay if that
/// share rises by so much, and are otherwise left alone for some refinements.
constexpr double kStepsForEachStop = 1.2, kSharpEnough = 0.8, kGainOfImplicitSteps = 0.1;
constexpr int kPauseOfImplicitSteps = 2;
/// Shorter steps are taken where they would remove this share of the remainders.
constexpr double kTellingTruncation = 0.3;

double sum_of_sizes(std::span<const double> slopes) {
  return std::transform_reduce(slopes.begin(), slopes.end(), 0.0, std::plus{}, [](double x) { return std::abs(x); });
}

/// The present axes, and the linear part of each row that cuts, over the radius that it is allowed. With a
/// system, so do the sizes of its groups.
std::vector<double> candidate_axes(const ModelledBox& rows, const Box& box, const System* with_sizes) {
  const std::size_t d = box.size();
  std::vector<double> candidates = same_axes(static_cast<int>(d)).rows;
  for (std::size_t j = 0; j < rows.open.size(); ++j) {
    const std::span<const double> model = rows.model(j), slopes = model.subspan(1, d);
    const Bounds allowed = j < d ? box[j] : rows.observations[j].outer;
    const double variation = sum_of_sizes(slopes), blur = sum_of_sizes(model.subspan(1 + d));
    const Bounds reach{allowed.lo - model[0] - blur, allowed.hi - model[0] + blur};
    double radius = (std::min(reach.hi, variation) - std::max(reach.lo, -variation)) / 2;
    if (with_sizes != nullptr && is_size_of_group(*with_sizes, rows.observations[j]) && model.back() < variation)
      radius = kRadiusOfGroup;
    if (!(radius > 0x1p-20 * variation && radius < variation)) continue;
    for (const double slope : slopes) candidates.push_back(slope * kWeightOfRow / radius);
  }
  return candidates;
}

struct Turn {
  Axes axes;
  double volume;  ///< as a share of the old parallelotope's
};

/// Empty if no vector fits.
std::optional<Turn> best_turn(PieceRelaxation& relaxation, const Box& box, const System* with_sizes = nullptr) {
  const bool at_a_cost = with_sizes != nullptr;
  const int d = static_cast<int>(box.size());
  if (std::optional<Axes> axes = most_telling_axes(candidate_axes(relaxation.rows(), box, with_sizes), d)) {
    if (!relaxation.bound(*axes)) return std::nullopt;
    const double volume = volume_within(*axes);
    if (volume <= (at_a_cost ? kMostVolumeOfTurn : 1 + 1e-9)) return Turn{std::move(*axes), volume};
  }
  if (at_a_cost) return best_turn(relaxation, box);
  Axes axes = same_axes(d);
  if (!relaxation.bound(axes)) return std::nullopt;
  const double volume = volume_within(axes);
  return Turn{std::move(axes), volume};
}

/// Of each old axis, as shares.
std::vector<double> influence_of_axes(const ModelledBox& rows, const Integrated& run) {
  const int d = static_cast<int>(rows.box.size());
  const ModelledBox outputs{rows.box, rows.tables, rows.observations, rows.open.subspan(d),
                            rows.models.subspan(d * rows.model(0).size())};
  std::vector<double> influence = influence_on_remainders(outputs);
  normalise(influence);
  if (run.report().ending == Ending::kComplete) return influence;
  const std::span<const double> of_states = run.batch->influence(run.index, d);
  const double sum = sum_of_sizes(of_states) + kTiny;
  for (int v = 0; v < d; ++v) influence[v] += of_states[v] / sum;
  normalise(influence);
  return influence;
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

double sharp_share(const Integrated& run, const System& system) {
  // What is observed before the first step says nothing of the steps.
  const bool at_start = system.stops.size() > 1 && system.stops[0].since_previous.hi == 0;
  double sharp = 0, all = kTiny;
  for (int k = at_start ? system.stops[0].observations_end : 0; k < std::ssize(system.observations); ++k) {
    const Bounds allowed = system.observations[k].outer;
    if (allowed.lo == -kInfinity && allowed.hi == kInfinity && !is_size_of_group(system, system.observations[k]))
      continue;
    ++all;
    if (k >= run.report().observed) continue;
    const std::span<const double> model = run.model(k);
    const double variation = sum_of_sizes(model.subspan(1, system.searched));
    sharp += model.back() < std::max(width(allowed) < kInfinity ? kSharpOfBound * width(allowed) : 0,
                                     kSharpOfVariation * variation)
                 ? 1
                 : 0;
  }
  return sharp / all;
}

Piece::History next_history(Piece::History history, double share, const Integrated& run, const System& system) {
  const Report& report = run.report();
  const bool complete = report.ending == Ending::kComplete;
  history.barren = share < kFruitfulShare || report.observed > history.reached ? 0 : history.barren + 1;
  history.reached = std::max(history.reached, report.observed);
  if (complete && report.time_share > kTellingTruncation) history.tolerance = std::max(history.tolerance / 4, 1e-15);
  const double before = std::exchange(history.sharp, sharp_share(run, system));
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

/// `whole` is what the axes make of `old`. A cut along a parameter is made in the box, where it is exact, so that a
/// cell can later be cut there too.
std::vector<Piece> halves(Piece whole, const TurnedBox& old, Axes axes, int axis) {
  for (int i = 0; i < old.dimension(); ++i) {
    const Bounds side = whole.region.box[i];
    const double slope = std::abs(whole.region.slopes(i)[axis]);
    if (slope < 0.99 * sum_of_sizes(whole.region.slopes(i)) || width(side) < 1.9 * slope) continue;
    if (!(side.lo < middle(side) && middle(side) < side.hi)) continue;
    auto [lower, upper] = pieces_apart({&whole, 1}, {i, middle(side)});
    lower.insert(lower.end(), upper.begin(), upper.end());
    return std::move(lower);
  }
  std::vector<Piece> parts;
  for (Box& ranges : bisect(axes.ranges, {&axis, 1})) {
    axes.ranges = std::move(ranges);
    whole.region = turned(old, axes);
    if (is_proper(whole.region.box)) parts.push_back(whole);
  }
  return parts;
}

std::vector<double> proposal_beyond(PieceRelaxation& relaxation, const Box& box, const Box& settled) {
  for (int e = 0; e < 2 * std::ssize(box); ++e) {
    const BoxEnd end = BoxEnd::number(e);
    if (end.of(box) <= end.of(settled)) continue;
    std::vector<double> vector = relaxation.propose(end);
    if (vector.empty() || end.direction * vector[end.axis] > end.of(settled)) return vector;
  }
  return {};
}

}  // namespace

Refinement refined(const Piece& piece, const Integrated& run, const System& system, const TableShelf& shelf,
                   const Box& settled) {
  const Report& report = run.report();
  if (report.ending == Ending::kMisfit) return {};
  const bool complete = report.ending == Ending::kComplete;
  PieceRelaxation relaxation(piece.region, shelf.of_size(static_cast<int>(run.batch->model_size) - 1), run.models(),
                             system.observations);
  TurnedBox contracted{relaxation.contracted_box(), piece.region.chart};
  if (contracted.box.empty()) return {};
  std::optional<Turn> turn =
      best_turn(relaxation, contracted.box,
                !complete && is_size_of_group(system, system.observations.back()) ? &system : nullptr);
  if (!turn) return {};

  Refinement result{{}, turn->volume, {}};
  if (complete) result.proposal = proposal_beyond(relaxation, contracted.box, settled);
  Piece next = piece;
  next.region = turned(contracted, turn->axes);
  if (!is_proper(next.region.box)) return {};
  next.history = next_history(piece.history, turn->volume, run, system);
  if (turn->volume < kShrunkPiece) {
    result.parts.push_back(std::move(next));
    return result;
  }
  const int axis = axis_to_halve(next.region, turn->axes, influence_of_axes(relaxation.rows(), run), system);
  result.parts = halves(next, contracted, std::move(turn->axes), axis);
  return result;
}

bool fit_to_box(Piece& piece, const TableShelf& shelf) {
  piece.clipped = false;
  PieceRelaxation relaxation(piece.region, shelf.of_size(piece.region.dimension() + 1), {}, {});
  const TurnedBox contracted{relaxation.contracted_box(), piece.region.chart};
  const std::optional<Turn> turn = contracted.box.empty() ? std::nullopt : best_turn(relaxation, contracted.box);
  if (turn) piece.region = turned(contracted, turn->axes);
  return turn && is_proper(piece.region.box);
}

}  // namespace pavior
