#include "server/search/goals/hull_goal.h"

#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "server/search/archive.h"

namespace pavior {
namespace {

/// With error bounds of zero the goal cannot be met, so the search ends at so many cells.
constexpr std::int64_t kCellsWithoutInner = 20000;
/// Shares of the tolerance: by how much a new witness must be able to improve an end, and what it may leave unused.
constexpr double kWorthwhileWitness = 0.25, kWitnessMargin = 0.125;

/// A round that an interrupt cuts short is lost, so it has at most this many cells, and this share of all so far.
constexpr std::int64_t kLargeRound = 512, kRoundsOfAll = 24;
/// So many pieces count as a further cell.
constexpr std::int64_t kPiecesOfCell = 12;
/// So many sieved cells, that are one in so many of all so far, will go on multiplying for some rounds.
constexpr std::int64_t kCellsThatMultiply = 32, kExaminedOfMultiplying = 4;
/// They are then cut into so many at once, which gives the sieve thousands of runs, unless that would cost more than
/// some two seconds.
constexpr std::int64_t kCellsOfLeap = 576;
constexpr double kDearestLeap = 1.2e10;

std::int64_t load_of(const Cell* cell) { return 1 + std::ssize(cell->pieces) / kPiecesOfCell; }
std::int64_t load_of(std::span<TreeCell* const> cells) {
  return std::transform_reduce(cells.begin(), cells.end(), std::int64_t{0}, std::plus{},
                               [](const Cell* cell) { return load_of(cell); });
}

struct HullCell final : TreeCell {
  bool shrank = false;
  std::vector<Box> witnesses;  ///< until its round is accepted

  void transfer(Archive& archive) override { archive(shrank); }
};

bool is_sieved(const TreeCell* cell) {
  return !cell->gains.empty() && cell->sieve_pause == 0 && cell->pieces.empty() &&
         !static_cast<const HullCell*>(cell)->shrank;
}

}  // namespace

HullGoal::HullGoal(const Goals& goals, SearchParts& parts)
    : PavingGoal(goals, parts), tolerance_(goals.hull_tolerance.value_or(0)), outer_ends_(2 * prior_.size()) {}

std::unique_ptr<TreeCell> HullGoal::new_cell() const { return std::make_unique<HullCell>(); }

void HullGoal::transfer(Archive& archive) {
  PavingGoal::transfer(archive);
  archive(started_, examined_, settled_, outer_ends_);
  archive.size_of(proposals_);
  for (std::vector<double>& vector : proposals_) archive(vector);
}

PavingGoal::Totals HullGoal::totals() const {
  Totals sum = settled_;
  for (const TreeCell* cell : open_) sum.boundary += boundary_volume(*cell);
  sum.boxes += std::ssize(open_);
  return sum;
}

void HullGoal::measure_outer_hull() {
  for (int e = 0; e < std::ssize(outer_ends_); ++e) {
    outer_ends_[e] = inner_ends_[e].reach;
    for (const Cell* cell : open_) outer_ends_[e] = std::max(outer_ends_[e], BoxEnd::number(e).of(cell->box));
  }
}

double HullGoal::span(int end) const { return outer_ends_[end] + outer_ends_[end ^ 1]; }

/// How far an end is from meeting the tolerance.
double HullGoal::shortfall(int end) const {
  return outer_ends_[end] - inner_ends_[end].reach - tolerance_ * (1 - 1e-9) * span(end);
}

bool HullGoal::meets_epsilon() const {
  return goals_.epsilon && std::ranges::all_of(open_, [&](const Cell* cell) {
           return std::ranges::equal(cell->box, prior_, [&](Bounds side, Bounds prior) {
             return width(side) <= *goals_.epsilon * width(prior);
           });
         });
}

bool HullGoal::is_stuck(const TreeCell& cell) const { return cell.cuts.empty() || is_abandoned(cell); }

End HullGoal::propose(Round& round) {
  if (!std::exchange(started_, true)) {
    pending_.cells.emplace_back(new_cell())->box = prior_;
    return start(round);
  }
  measure_outer_hull();
  bool met = true;
  for (int e = 0; e < std::ssize(outer_ends_); ++e) met = met && shortfall(e) <= 0;
  if (open_.empty() || met || meets_gap(totals()) || meets_epsilon()) return Conclusion{};
  if (!parts_.criterion.inner_is_possible() && load_of(open_) > kCellsWithoutInner) return stalled_by_uncertainty();
  const std::vector<TreeCell*> chosen = choose_cells(round.settled);
  if (chosen.empty())
    return obstacle_ != nullptr && obstacle_->evidence.failed() ? stalled_by_failure() : stalled_by_uncertainty();
  const std::size_t parts = parts_of_sieved(chosen);
  for (TreeCell* cell : chosen) {
    pending_.replaced.push_back(cell);
    const Part whole{cell->box, tree_.new_leaf()};
    pending_.grafts.emplace_back(whole.node, cell->node);
    if (parts > 2 && is_sieved(cell)) {
      cut_up(*cell, whole, parts_.brancher.choose_cuts(*cell, std::bit_width(parts - 1)), parts);
    } else {
      split(*cell, whole);
    }
  }
  return start(round);
}

End HullGoal::start(Round& round) {
  if (totals().boxes + std::ssize(pending_.cells) - std::ssize(pending_.replaced) + boxes_for_witnesses() >
      goals_.max_boxes)
    return Conclusion{Status::kBoxLimit};
  return hand_over(round);
}

// All that reach beyond the goal at some end, which makes for few and large rounds. A cell that cannot be refined ends
// the work on all that reach less far.
std::vector<TreeCell*> HullGoal::choose_cells(Box& settled) {
  std::vector<double> thresholds(outer_ends_.size(), kInfinity);
  obstacle_ = nullptr;
  for (int e = 0; e < std::ssize(outer_ends_); ++e) {
    if (shortfall(e) <= 0) continue;
    const double slack = tolerance_ * span(e) * (1 - 1e-9);
    thresholds[e] = std::isinf(shortfall(e)) ? -kInfinity : inner_ends_[e].reach + slack;
    for (const TreeCell* cell : open_) {
      const double reach = BoxEnd::number(e).of(cell->box);
      if (!is_stuck(*cell) || reach <= inner_ends_[e].reach + slack) continue;
      thresholds[e] = std::max(thresholds[e], reach + slack);
      obstacle_ = cell;
    }
  }
  for (std::size_t v = 0; v < prior_.size(); ++v) settled.push_back({-thresholds[2 * v], thresholds[2 * v + 1]});
  std::vector<TreeCell*> chosen;
  std::ranges::copy_if(open_, std::back_inserter(chosen),
                       [&](const TreeCell* cell) { return !contains(settled, cell->box) && !is_stuck(*cell); });
  if (has_fit()) return most_urgent(std::move(chosen));

  // Until some vector is known to fit there is no telling which cells matter, so the large ones go first.
  double largest = 0;
  for (const TreeCell* cell : chosen) largest = std::max(largest, boundary_volume(*cell));
  std::erase_if(chosen, [&](const TreeCell* cell) { return boundary_volume(*cell) < largest * 0x1p-10; });
  return most_urgent(std::move(chosen));
}

// The largest first, but half of the round may go to the cells that keep the part around the fits from being closed.
std::vector<TreeCell*> HullGoal::most_urgent(std::vector<TreeCell*> chosen) const {
  const std::int64_t most = kLargeRound + examined_ / kRoundsOfAll;
  if (load_of(chosen) <= most) return chosen;
  const auto keep_largest = [&](std::vector<TreeCell*>& cells, std::int64_t room) {
    std::ranges::stable_sort(cells, std::greater{}, [&](const TreeCell* cell) { return boundary_volume(*cell); });
    auto end = cells.begin();
    for (; end != cells.end() && room > 0; ++end) room -= load_of(*end);
    cells.erase(end, cells.end());
  };
  const Box shell = shell_around(fitted(), prior_);
  std::vector<TreeCell*> crossing;
  std::ranges::copy_if(open_, std::back_inserter(crossing), [&](const TreeCell* cell) {
    return meet(shell, cell->box) && !contains(shell, cell->box) && !is_stuck(*cell);
  });
  keep_largest(crossing, most / 2);
  keep_largest(chosen, most - load_of(crossing));
  chosen.insert(chosen.end(), crossing.begin(), crossing.end());
  // In the tree's order, neighbours share a group of lanes and take similar steps.
  std::ranges::sort(chosen, {}, &TreeCell::node);
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
}

// One large round costs about as much as the small ones that would lead up to it, and it fills a GPU or a cluster.
std::size_t HullGoal::parts_of_sieved(std::span<TreeCell* const> chosen) const {
  if (examined_ >= kLargeRound) return 2;
  const std::int64_t sieved = std::ranges::count_if(chosen, is_sieved);
  const bool multiply = sieved >= kCellsThatMultiply && sieved * kExaminedOfMultiplying >= examined_;
  const bool has_room = totals().boxes + 2 * kCellsOfLeap + boxes_for_witnesses() <= goals_.max_boxes;
  const bool is_cheap = parts_.schedule.cost() * kCellsOfLeap <= kDearestLeap * static_cast<double>(examined_);
  return multiply && has_room && is_cheap ? (kCellsOfLeap - 1) / sieved + 1 : 2;
}

std::array<HullGoal::Part, 2> HullGoal::cut_in_two(const Part& whole, Cut cut) {
  const int lower = tree_.split(whole.node, cut.axis, cut.at);
  std::array halves{Part{whole.box, lower}, Part{whole.box, lower + 1}};
  halves[0].box[cut.axis].hi = halves[1].box[cut.axis].lo = cut.at;
  return halves;
}

// What the sieve gained on the cell says little of parts so much smaller, so it tries all their sides.
void HullGoal::cut_up(const TreeCell& cell, const Part& part, std::span<const int> axes, std::size_t parts) {
  if (parts == 1 || axes.empty()) return void(std::ranges::fill(add_child(cell, part.box, part.node).gains, kInfinity));
  const auto [lower, upper] = cut_in_two(part, {axes[0], middle(part.box[axes[0]])});
  cut_up(cell, lower, axes.subspan(1), parts / 2);
  cut_up(cell, upper, axes.subspan(1), parts - parts / 2);
}

void HullGoal::split(const TreeCell& cell, const Part& whole) {
  if (static_cast<const HullCell&>(cell).shrank) return void(add_child(cell, whole.box, whole.node));
  Cut cut = cell.pieces.empty() ? Cut() : best_cut(cell.pieces);
  if (cut.axis < 0 || !(cell.box[cut.axis].lo < cut.at && cut.at < cell.box[cut.axis].hi))
    cut = {cell.cuts[0], middle(cell.box[cell.cuts[0]])};
  auto [lower, upper] = cut_in_two(whole, cut);
  auto [below, above] = pieces_apart(pieces_within(cell.pieces, cell.box), cut);
  add_child(cell, std::move(lower.box), lower.node, std::move(below));
  add_child(cell, std::move(upper.box), upper.node, std::move(above));
}

Wish HullGoal::wish(const Box& contracted) const {
  Wish wish{{}, tolerance_ * kWitnessMargin};
  for (int e = 0; e < std::ssize(outer_ends_); ++e) {
    const double gain = inner_ends_[e].reach > -kInfinity ? tolerance_ * span(e) * kWorthwhileWitness : 0;
    if (BoxEnd::number(e).of(contracted) > inner_ends_[e].reach + gain) wish.ends.push_back(BoxEnd::number(e));
  }
  return wish;
}

void HullGoal::exploit(Cell& any, Narrowing& narrowing) {
  auto& cell = static_cast<HullCell&>(any);
  cell.witnesses = std::move(narrowing.witnesses);
  const bool much_smaller = cell.narrow_to(narrowing, parts_.brancher);
  cell.shrank = cell.is_covered ? cell.stays_whole : much_smaller;
}

End HullGoal::accept() {
  for (const auto& cell : pending_.cells) {
    examined_ += load_of(cell.get());
    for (const Box& witness : std::exchange(static_cast<HullCell&>(*cell).witnesses, {})) offer(witness);
    if (!cell->evidence.proposal.empty()) proposals_.push_back(std::exchange(cell->evidence.proposal, {}));
    if (cell->evidence.kind != Evidence::Kind::kInner) continue;
    settled_.inner += share_of_prior(cell->box);
    ++settled_.boxes;
    note_inner(cell->box);
  }
  commit();
  return std::nullopt;
}

}  // namespace pavior
