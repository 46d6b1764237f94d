#include "server/search/goals/volume_goal.h"

#include <fmt/core.h>

#include <numeric>
#include <utility>

#include "server/paving/census.h"
#include "server/search/goals/carver.h"
#include "server/search/goals/overhang.h"

namespace pavior {
namespace {

/// What paving, sending and writing a box costs, in the operations of an integration.
constexpr double kOperationsPerBox = 1500;
/// With error bounds of zero the goal cannot be met, so the search ends at so many boxes.
constexpr std::int64_t kBoxesWithoutInner = 100000;
/// Without a stated goal the paving aims at no more boxes than this: some tens of megabytes as a table.
constexpr double kDefaultBoxes = 300000, kToleratedExcess = 1.5;
/// Fewer cells than the widest back end has lanes take as long as that many, so a small round cuts further ahead.
constexpr int kFullRound = 8, kLevelsAhead = 3;
/// A cell may overhang by its remainders if they leave this share of what the size of its boxes leaves undecided.
constexpr double kLooseShare = 0.25;
/// Trimming the overhang may take this share of the search's operations, and so many more.
constexpr double kTrimmingShare = 2, kTrimmingCost = 1e9;

std::int64_t boxes_of(const Tally& tally) { return tally.inner_boxes + tally.boundary_boxes; }

/// About 2^x, from exactly rounded operations, so that no library's version can change a paving.
double rough_exp2(double x) {
  const double whole = std::floor(x), part = x - whole;
  return std::ldexp(1 + part * (0.6565 + 0.3435 * part), static_cast<int>(whole));
}

/// A number in [0, 1) for each cell. It lets a fractional depth deepen that fraction of the cells.
double dither(const TreeCell& cell) {
  return static_cast<std::uint32_t>(static_cast<std::uint32_t>(cell.node) * 0x9e3779b9U) * 0x1p-32;
}

int halvings_for(std::optional<double> epsilon) {
  int halvings = 0;
  while (halvings < 255 && (!epsilon || std::ldexp(1.0, -halvings) > *epsilon)) ++halvings;
  return halvings;
}

/// Paves a cell by taking off the halves that `feasible` misses. False if there is none.
bool peel(VolumeCell& cell, const Box& feasible, std::vector<int> allowed) {
  std::vector<std::uint8_t> head, tail;
  Box box = cell.box;
  int levels = 0;
  for (int v = 0; v < std::ssize(box); ++v) {
    for (; allowed[v] > 2 && (feasible[v].hi <= middle(box[v]) || feasible[v].lo >= middle(box[v]));
         --allowed[v], ++levels) {
      const bool lower = feasible[v].hi <= middle(box[v]);
      head.push_back(tree::kHalve + v);
      (lower ? tail : head).push_back(tree::kOutside);
      (lower ? box[v].hi : box[v].lo) = middle(box[v]);
    }
  }
  if (levels == 0) return false;
  head.push_back(tree::kBoundary);
  head.insert(head.end(), tail.begin(), tail.end());
  cell.paved = {std::move(head), {.boundary = std::ldexp(1.0, -levels), .boundary_boxes = 1}};
  return true;
}

}  // namespace

VolumeGoal::VolumeGoal(const Goals& goals, SearchParts& parts)
    : PavingGoal(goals, parts), epsilon_halvings_(halvings_for(goals.epsilon)) {}

std::string VolumeGoal::signature() const { return fmt::format("volume {}", epsilon_halvings_); }

void VolumeGoal::transfer(Archive& archive) {
  PavingGoal::transfer(archive);
  archive(started_, settled_.totals, settled_.hull, cost_of_trimming_);
}

void VolumeGoal::Settled::add(const Box& inner, double volume) {
  totals.inner += volume;
  ++totals.boxes;
  include(hull, inner);
}

double VolumeGoal::boundary_volume(const TreeCell& cell) const {
  return VolumeCell::of(cell).paved.tally.boundary * VolumeCell::of(cell).volume();
}

PavingGoal::Totals VolumeGoal::totals() const {
  Totals sum = settled_.totals;
  for (const TreeCell* open : open_) {
    const VolumeCell& cell = VolumeCell::of(*open);
    sum.inner += cell.paved.tally.inner * cell.volume();
    sum.boundary += boundary_volume(cell);
    sum.boxes += boxes_of(cell.paved.tally);
  }
  return sum;
}

Box VolumeGoal::outer_hull(const TreeCell& cell) const { return VolumeCell::of(cell).hulls().outer; }

bool VolumeGoal::has_fit() const { return PavingGoal::has_fit() || totals().inner > 0; }

Box VolumeGoal::known_inner_hull() const {
  Box hull = PavingGoal::fitted();
  include(hull, settled_.hull);
  return hull;
}

Box VolumeGoal::fitted() const { return inner_hull(open_, known_inner_hull(), parts_.engine.pool()); }

std::vector<int> VolumeGoal::allowed_halvings(const VolumeCell& cell) const {
  std::vector<int> allowed = parts_.brancher.halvings_left(cell.box);
  for (int v = 0; v < dimension_; ++v) allowed[v] = std::min(allowed[v], epsilon_halvings_ - cell.halvings[v]);
  return allowed;
}

int VolumeGoal::most_levels(const VolumeCell& cell) const {
  const std::vector<int> allowed = allowed_halvings(cell);
  return std::reduce(allowed.begin(), allowed.end());
}

VolumeGoal::Causes VolumeGoal::causes(const TreeCell& open) const {
  const VolumeCell& cell = VolumeCell::of(open);
  const double boundary = boundary_volume(cell);
  if (is_abandoned(cell)) return {.failure = boundary};
  if (cell.cuts.empty()) return {.irreducible = boundary};
  if (cell.evidence.failed()) return {.remainders = boundary};
  const double irreducible = std::min(cell.paved.tally.irreducible * cell.volume(), boundary);
  const double remainders = std::min(cell.paved.tally.remainders * cell.volume(), boundary - irreducible);
  return {boundary - irreducible - remainders, remainders, irreducible};
}

// The boundary layer's thickness falls with the boxes' sides.
double VolumeGoal::resolution_at(double depth) const {
  double sum = 0;
  for (const TreeCell* open : open_) {
    const VolumeCell& cell = VolumeCell::of(*open);
    sum += causes(cell).resolution * rough_exp2(-std::max(depth - cell.depth - cell.levels, 0.0) / dimension_);
  }
  return sum;
}

// Integrations grow slowly as the remainders' share of the boundary falls, and boxes quickly as it rises.
double VolumeGoal::share_for_remainders(const Causes& all, double room) const {
  auto boxes = static_cast<double>(totals().boxes);
  for (int v = 1; v < dimension_; ++v) boxes *= std::max(all.resolution / room, 1.0);
  const double integration = parts_.schedule.cost() * dimension_ / (parts_.schedule.degree() + 1);
  const double paving = boxes * kOperationsPerBox * std::max(dimension_ - 1, 1);
  return std::clamp(integration / (integration + paving), 0.05, parts_.schedule.degree() == 0 ? 1 : 0.6);
}

/// What the default number of boxes would leave of the boundary volume that is due to their size; zero if the job has
/// a goal of its own, or as yet no inner box.
double VolumeGoal::resolution_of_default(const Causes& all, const Totals& now) const {
  if (!goals_.by_default || dimension_ < 2 || now.inner == 0) return 0;
  const double share = static_cast<double>(now.boxes) / kDefaultBoxes;
  return all.resolution * (dimension_ == 2 ? share : std::sqrt(share));
}

// The boxes of a boundary double with each d / (d - 1) levels.
Conclusion VolumeGoal::success() {
  std::vector<std::pair<VolumeCell*, int>> jobs;
  const double excess = static_cast<double>(totals().boxes) / kDefaultBoxes;
  if (goals_.by_default && dimension_ > 1 && excess > kToleratedExcess) {
    const Box inner = fitted();
    const int fewer = (std::ilogb(excess * kToleratedExcess) * dimension_ + dimension_ - 2) / (dimension_ - 1);
    for (TreeCell* open : open_) {
      VolumeCell& cell = VolumeCell::of(*open);
      // The cells that set the ranges keep their boxes.
      if (cell.paved.tally.boundary_boxes > 1 && contains(inner, outer_hull(cell)))
        jobs.emplace_back(&cell, std::max(cell.levels - fewer, std::min(cell.levels, cut_levels())));
    }
    repave(jobs, false);
  }
  if (meets_gap(totals())) return {};
  return {Status::kConverged,
          "the default goal keeps the paving small, and so ends before a gap of 0.05; "
          "state a gap to go further"};
}

bool VolumeGoal::meets_hull_tolerance() const {
  if (!goals_.hull_tolerance) return false;
  const Census census = measure_paving(encode(), prior_);
  for (int v = 0; v < dimension_ && census.inner.boxes > 0; ++v) {
    const Bounds outer = census.hull[v], inner = census.inner.hull[v];
    if (std::max(inner.lo - outer.lo, outer.hi - inner.hi) > *goals_.hull_tolerance * width(outer)) return false;
  }
  return census.inner.boxes > 0;
}

End VolumeGoal::propose(Round& round) {
  pending_settled_ = settled_;
  if (End end = choose()) return end;
  if (pending_.grafts.empty()) return std::nullopt;
  boxes_in_round_ = totals().boxes + pending_settled_.totals.boxes - settled_.totals.boxes;
  for (const Cell* cell : pending_.replaced) boxes_in_round_ -= boxes_of(VolumeCell::of(*cell).paved.tally);
  const End end = hand_over(round);
  return end && trimming_since_ ? success() : end;
}

End VolumeGoal::choose() {
  if (!std::exchange(started_, true)) {
    VolumeCell prior;
    prior.box = prior_;
    prior.cuts = parts_.brancher.choose_cuts(prior, allowed_halvings(prior), kLevelsAhead);
    Carver(*this, prior, static_cast<int>(prior.cuts.size())).run();
    return std::nullopt;
  }
  const Totals now = totals();
  if (open_.empty() || meets_hull_tolerance()) return Conclusion{};
  if (meets_gap(now)) return *goals_.gap < 1 ? trim_overhang() : Conclusion{};  // a gap of 1 asks for any one inner box
  Causes all;
  for (const TreeCell* cell : open_) {
    const Causes own = causes(*cell);
    all = {all.resolution + own.resolution, all.remainders + own.remainders, all.irreducible + own.irreducible,
           all.failure + own.failure};
  }

  // About half of the boundary volume is feasible. `room` is what resolution and remainders may take of the final
  // boundary.
  const double rate = goals_.gap ? *goals_.gap / (1 - *goals_.gap / 2) : 0;
  const double wanted = rate * (now.inner + now.boundary / 2) - all.irreducible - all.failure;
  const double workable = rate * (now.inner + (now.boundary - all.failure) / 2);
  const double worthwhile = std::max(all.irreducible / 10, all.failure == 0 ? 0 : wanted < 0 ? workable : workable / 4);
  const double finest = goals_.epsilon ? resolution_at(dimension_ * epsilon_halvings_) : 0;
  const double affordable = resolution_of_default(all, now) * 1.25;
  const double room = std::max({wanted, worthwhile, finest * 1.25, affordable, 0x1p-1000});
  const double share = share_for_remainders(all, room);

  const bool exhausted = all.resolution + all.remainders <= room;
  if (exhausted && goals_.epsilon) return finish_epsilon();
  if (exhausted && room == affordable) return trim_overhang();
  if (exhausted && room > wanted) {
    return all.failure > all.irreducible ? stalled_by_failure() : stalled_by_uncertainty();
  }
  if (!parts_.criterion.inner_is_possible() && !goals_.epsilon && now.boxes > kBoxesWithoutInner)
    return stalled_by_uncertainty();
  // Splitting a cell takes away about half of its remainders' volume or more, so close to the goal few cells need it.
  const double enough = 2 * (all.resolution + all.remainders - 0.98 * room);
  if (all.remainders > share * room)
    return refine(std::min(all.remainders - 0.7 * share * room, exhausted ? kInfinity : enough));
  return deepen(all, room - all.remainders);
}

End VolumeGoal::refine(double excess) {
  std::vector<std::pair<double, TreeCell*>> ranked;
  for (TreeCell* cell : open_) ranked.emplace_back(causes(*cell).remainders, cell);
  std::ranges::stable_sort(ranked, std::greater{}, &std::pair<double, TreeCell*>::first);
  std::vector<TreeCell*> chosen;
  for (const auto& [volume, cell] : ranked) {
    if (excess <= 0 || volume * 64 <= ranked[0].first) break;
    excess -= volume;
    chosen.push_back(cell);
  }
  if (chosen.empty()) return Conclusion{Status::kStalled, kResolutionReason};
  split(std::move(chosen));
  return std::nullopt;
}

// A few cells with large remainders far from the set hardly count in the gap, but they set the ranges, which is what
// people read.
End VolumeGoal::trim_overhang() {
  std::vector<TreeCell*> loose;
  for (TreeCell* cell : open_) {
    const Causes own = causes(*cell);
    if (own.remainders > kLooseShare * own.resolution + own.irreducible) loose.push_back(cell);
  }
  loose = overhanging(std::move(loose), known_inner_hull(), [this] { return fitted(); });
  const double before = parts_.schedule.cost();
  const double next = std::ldexp(static_cast<double>(loose.size()), cut_levels()) * parts_.schedule.cost_of_cell();
  if (loose.empty() || cost_of_trimming_ + next > kTrimmingShare * (before - cost_of_trimming_) + kTrimmingCost)
    return success();
  trimming_since_ = before;
  split(std::move(loose));
  return std::nullopt;
}

void VolumeGoal::split(std::vector<TreeCell*> chosen) {
  // In the tree's order, neighbours share a group of lanes and take similar steps.
  std::ranges::sort(chosen, {}, &TreeCell::node);
  const auto levels_of = [&](const TreeCell& cell, int ahead) {
    return std::min(cut_levels() + ahead, static_cast<int>(cell.cuts.size()));
  };
  int ahead = 0;
  for (; ahead < kLevelsAhead && chosen.size() < kFullRound; ++ahead) {
    int cells = 0;
    for (const TreeCell* cell : chosen) cells += Carver::count(VolumeCell::of(*cell), levels_of(*cell, ahead + 1));
    if (cells > kFullRound) break;
  }
  for (TreeCell* cell : chosen) {
    pending_.replaced.push_back(cell);
    Carver(*this, VolumeCell::of(*cell), levels_of(*cell, ahead)).run();
  }
}

End VolumeGoal::accept() {
  if (pending_.grafts.empty()) return std::nullopt;
  const std::optional<double> trimming_since = std::exchange(trimming_since_, std::nullopt);
  if (trimming_since) cost_of_trimming_ += parts_.schedule.cost() - *trimming_since;
  for (const auto& cell : pending_.cells) {
    if (cell->evidence.kind != Evidence::Kind::kInner) continue;
    pending_settled_.add(cell->box, VolumeCell::of(*cell).volume());
    if (cell->paving().empty()) ++boxes_in_round_;
  }
  if (boxes_in_round_ > goals_.max_boxes) return trimming_since ? success() : Conclusion{Status::kBoxLimit};
  settled_ = pending_settled_;
  commit();
  return std::nullopt;
}

void VolumeGoal::exploit(Cell& any, Narrowing& narrowing) {
  VolumeCell& cell = VolumeCell::of(any);
  // Past the first cuts the paver picks its own axes, so cutting further ahead needs room on all of them.
  const std::vector<int> allowed = allowed_halvings(cell);
  const bool roomy = std::ranges::all_of(allowed, [&](int left) { return left >= cut_levels() + kLevelsAhead; });
  cell.cuts = parts_.brancher.choose_cuts(cell, allowed, cut_levels() + (roomy ? kLevelsAhead : 0));
  cell.levels = std::min(cut_levels() + tree::kBlockLevels + dimension_, most_levels(cell));
  if (cell.evidence.failed() && !cell.evidence.feasible.empty()) {
    // The sieve has tried single cuts.
    cell.cuts.resize(std::min<std::size_t>(cell.cuts.size(), 1));
    if (peel(cell, narrowing.box, allowed)) return void(++boxes_in_round_);
  }
  if (!pave(cell, cell.levels, false, cell.paved)) return;
  if (cell.paved.tally.boundary_boxes > 0 || cell.paved.tree.size() > 1) return;
  cell.evidence.kind = cell.paved.tree[0] == tree::kInner ? Evidence::Kind::kInner : Evidence::Kind::kOutside;
}

bool VolumeGoal::pave(const VolumeCell& cell, int levels, bool fine, Paved& paved) {
  // Merging siblings takes back at most one box a level, so the margin makes the verdict on the limit exact.
  const auto go_on = [&](const Tally& so_far) {
    return boxes_in_round_ + boxes_of(so_far) - levels - 1 <= goals_.max_boxes && !parts_.engine.interrupted();
  };
  const std::span<const int> cuts = std::span(cell.cuts).first(std::min<std::size_t>(cut_levels(), cell.cuts.size()));
  const bool finished =
      parts_.criterion.pave(cell, {levels, allowed_halvings(cell), cuts, fine, go_on}, parts_.engine.cpu(), paved);
  boxes_in_round_ += boxes_of(paved.tally);
  return finished;
}

End VolumeGoal::deepen(const Causes& all, double wanted) {
  // Predictions hold over a short way, and the last pass costs the most: come close first.
  const double factor = all.resolution / wanted;
  double aim = factor > 4 ? std::max(all.resolution / 8, 3 * wanted) : std::min(wanted, all.resolution) * 0.97;
  const auto boxes = static_cast<double>(totals().boxes);
  const auto predicted = [&] {
    double count = boxes;
    for (int v = 1; v < dimension_; ++v) count *= all.resolution / aim;
    return count;
  };
  while (aim < all.resolution * 0.9 && predicted() > 0.8 * static_cast<double>(goals_.max_boxes)) aim *= 1.05;

  double shallow = 0, deep = 2000;
  for (int i = 0; i < 18; ++i) (resolution_at((shallow + deep) / 2) > aim ? shallow : deep) = (shallow + deep) / 2;
  std::vector<std::pair<VolumeCell*, int>> jobs;
  for (int step = 0; jobs.empty() && step < 8; ++step) {
    for (TreeCell* open : open_) {
      VolumeCell* cell = &VolumeCell::of(*open);
      const int levels =
          std::min(static_cast<int>(deep + step / 4.0 + dither(*cell)) - cell->depth, most_levels(*cell));
      if (levels > cell->levels && causes(*cell).resolution > 0) jobs.emplace_back(cell, levels);
    }
  }
  if (!jobs.empty()) return repave(jobs, false);
  if (goals_.epsilon) return finish_epsilon();
  return all.remainders > 0 ? refine(all.remainders / 2) : Conclusion{Status::kStalled, kResolutionReason};
}

End VolumeGoal::finish_epsilon() {
  std::vector<std::pair<VolumeCell*, int>> jobs;
  bool reachable = true;
  for (TreeCell* open : open_) {
    VolumeCell* cell = &VolumeCell::of(*open);
    jobs.emplace_back(cell, most_levels(*cell));
    reachable = reachable && cell->depth + jobs.back().second == dimension_ * epsilon_halvings_;
  }
  if (!reachable) return Conclusion{Status::kStalled, kResolutionReason};
  return repave(jobs, true).value_or(Conclusion{});
}

End VolumeGoal::repave(const std::vector<std::pair<VolumeCell*, int>>& jobs, bool fine) {
  boxes_in_round_ = totals().boxes;
  for (const auto& job : jobs) boxes_in_round_ -= boxes_of(job.first->paved.tally);
  std::vector<int> order(jobs.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater{}, [&](int i) { return boundary_volume(*jobs[i].first); });
  std::vector<Paved> results(jobs.size());
  parts_.engine.pool().for_each(static_cast<int>(jobs.size()), [&](int k) {
    pave(*jobs[order[k]].first, jobs[order[k]].second, fine, results[order[k]]);
  });
  if (boxes_in_round_ > goals_.max_boxes) return Conclusion{Status::kBoxLimit};
  if (parts_.engine.interrupted()) return Conclusion{Status::kInterrupted};
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    jobs[i].first->paved = std::move(results[i]);
    jobs[i].first->known_hulls.reset();
    jobs[i].first->levels = jobs[i].second;
  }
  return std::nullopt;
}

}  // namespace pavior
