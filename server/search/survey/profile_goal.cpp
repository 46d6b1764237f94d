#include "server/search/survey/profile_goal.h"

#include <utility>

#include "server/paving/census.h"

namespace pavior {
namespace {

constexpr int kSlices = 32;  ///< of each axis
/// Shares of the threshold's height: the band's width, and what a better vector must be able to gain.
constexpr double kBandWidth = 0.05, kWorthwhileGain = 0.01;
/// A cell whose bound is so many heights below the threshold is too blurred for its slices to differ.
constexpr double kBlurredHeights = 3;
/// A slice in which nothing is known to fit may be a ridge between modes. Its cells go down to this share of its width.
constexpr double kRidgeShare = 0.25;

struct ProfileCell final : SurveyCell {
  struct Slice {
    int number;
    double least;  ///< of the objective, at the cell's fitting vectors in it
  };

  std::vector<Slice> slices;
  std::vector<std::pair<int, RatedBox>> finds;  ///< by slice, until its round is accepted
};

}  // namespace

ProfileGoal::ProfileGoal(std::span<const std::uint8_t> paving, SearchParts& parts, SumOfSquares& criterion,
                         double search_cost)
    : SurveyGoal(paving, parts, "profiles", search_cost),
      criterion_(criterion),
      level_(criterion.level()),
      known_(hull_.size() * kSlices) {
  criterion.look_below(kInfinity);  // so that an inner cell keeps its models
  begin();
}

Bounds ProfileGoal::slice(int number) const {
  const Bounds side = hull_[number / kSlices];
  const auto edge = [&](int k) {
    return k == kSlices ? side.hi : std::min(side.lo + width(side) * k / kSlices, side.hi);
  };
  return {edge(number % kSlices), edge(number % kSlices + 1)};
}

std::vector<int> ProfileGoal::slices_of(const Box& box) const {
  std::vector<int> numbers;
  for (int number = 0; number < std::ssize(known_); ++number) {
    const Bounds own = slice(number), side = box[number / kSlices];
    if (own.lo <= side.hi && side.lo <= own.hi) numbers.push_back(number);
  }
  return numbers;
}

std::unique_ptr<SurveyCell> ProfileGoal::new_cell(const Box& box, const SurveyCell* parent) const {
  auto cell = std::make_unique<ProfileCell>();
  if (parent == nullptr) {
    for (const int number : slices_of(box)) cell->slices.push_back({number, -kInfinity});
    return cell;
  }
  const std::vector<int> numbers = slices_of(box);
  for (const ProfileCell::Slice& slice : static_cast<const ProfileCell*>(parent)->slices) {
    if (std::ranges::binary_search(numbers, slice.number)) cell->slices.push_back(slice);
  }
  return cell;
}

std::unique_ptr<Relaxation> ProfileGoal::examine(SurveyCell& any, Box& box) const {
  auto& cell = static_cast<ProfileCell&>(any);
  auto relaxation = std::make_unique<QuadraticRelaxation>(cell, criterion_.system(), criterion_.deviance(), level_);
  if (!EndContractor().contract(*relaxation, box)) return relaxation;
  const std::vector<int> left = slices_of(box);
  std::erase_if(cell.slices, [&](const auto& slice) { return !std::ranges::binary_search(left, slice.number); });
  const bool blurred = relaxation->least() < level_.threshold - kBlurredHeights * level_.height;
  for (auto& [number, least] : cell.slices) {
    least = std::max(least, relaxation->least());
    const double known = known_[number].objective() - kWorthwhileGain * level_.height;
    if (least >= known || (blurred && known < kInfinity)) continue;
    const int axis = number / kSlices;
    const Bounds side{std::max(slice(number).lo, box[axis].lo), std::min(slice(number).hi, box[axis].hi)};
    least = std::max(least, relaxation->least(axis, side));
    if (least >= std::min(known, level_.threshold)) continue;
    if (auto found = relaxation->lowest(std::min(known, level_.threshold + level_.height), axis, side))
      cell.finds.emplace_back(number, std::move(*found));
  }
  return relaxation;
}

void ProfileGoal::absorb(SurveyCell& cell) {
  for (auto& [number, found] : std::exchange(static_cast<ProfileCell&>(cell).finds, {})) {
    if (found.objective < known_[number].objective()) known_[number] = {std::move(found), cell.root};
  }
}

double ProfileGoal::excess(const SurveyCell& cell) const {
  double worst = 0;
  for (const auto& [number, least] : static_cast<const ProfileCell&>(cell).slices) {
    const double known = known_[number].objective();
    const double band = (std::min(known, level_.threshold) - least) / level_.height;
    const bool ridge = known > level_.threshold && least < kInfinity &&
                       width(cell.box[number / kSlices]) > kRidgeShare * width(slice(number));
    worst = std::max(worst, band > kBandWidth ? std::min(band, 1.0) : ridge ? kBandWidth : 0);
  }
  return worst;
}

std::vector<const ProfileGoal::Known*> ProfileGoal::local_minima() const {
  std::vector<const Known*> all;
  for (int number = 0; number < std::ssize(known_); ++number) {
    const double own = known_[number].objective();
    const bool left = number % kSlices == 0 || own < known_[number - 1].objective();
    const bool right = number % kSlices == kSlices - 1 || own <= known_[number + 1].objective();
    if (left && right && known_[number].best && own <= level_.threshold) all.push_back(&known_[number]);
  }
  return all;
}

std::vector<RatedBox> ProfileGoal::minima() const {
  std::vector<RatedBox> all;
  for (const Known* known : local_minima()) all.push_back(*known->best);
  return all;
}

void ProfileGoal::report(std::int64_t max_boxes, Outcome& outcome) const {
  const double trivial = criterion_.deviance().of(sums_within(criterion_.deviance(), level_, {})).lo;
  std::vector<double> lower(known_.size(), level_.threshold);
  for (const SurveyCell* cell : open_) {
    for (const auto& [number, least] : static_cast<const ProfileCell*>(cell)->slices)
      lower[number] = std::min(lower[number], std::max(least, trivial));
  }
  std::vector<Profile>& profiles = outcome.inference.profiles;
  for (int number = 0; number < std::ssize(known_); ++number) {
    if (number % kSlices == 0) profiles.push_back({{slice(number).lo}, {}});
    profiles.back().edges.push_back(slice(number).hi);
    profiles.back().least.push_back({lower[number], known_[number].objective()});
  }
  // Every vector that fits lies in some slice of each axis.
  for (std::size_t v = 0; v < hull_.size() && outcome.best; ++v) {
    const double least = std::ranges::min(std::span(lower).subspan(v * kSlices, kSlices));
    outcome.best->objective.lo = std::max(outcome.best->objective.lo, least);
  }

  std::vector<std::pair<int, Box>> witnesses;
  for (const Known* known : local_minima()) {
    witnesses.emplace_back(known->root, known->best->box);
    outcome.inference.minima.push_back({middle_of(known->best->box), known->objective()});
  }
  add_statistics(outcome.statistics);
  std::optional<std::vector<std::uint8_t>> refined = refined_paving(witnesses);
  if (!refined) return;
  const Census census = measure_paving(*refined, parts_.brancher.prior());
  if (census.inner.boxes + census.boundary.boxes <= max_boxes) outcome.tree = std::move(*refined);
}

}  // namespace pavior
