#include "server/search/volume_search.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "server/paving/census.h"
#include "server/search/carver.h"
#include "server/search/strays.h"

namespace pavior {
namespace {

constexpr double kOperationsPerBox = 1500;
constexpr std::int64_t kBoxesWithoutInner = 100000;
/// Fewer cells than the widest back end has lanes take as long as that many, so a small round cuts further ahead.
constexpr int kFullRound = 8, kLevelsAhead = 3;
/// Strays may take this share of the search's operations, and so many more.
constexpr double kStrayShare = 2, kStrayCost = 1e9;

std::int64_t boxes_of(const Tally& tally) { return tally.inner_boxes + tally.boundary_boxes; }

/// About 2^x, from exactly rounded operations, so that no library's version can change a paving.
double rough_exp2(double x) {
  const double whole = std::floor(x), part = x - whole;
  return std::ldexp(1 + part * (0.6565 + 0.3435 * part), static_cast<int>(whole));
}

/// A number in [0, 1) for each cell. It lets a fractional depth deepen that fraction of the cells.
double dither(const Cell& cell) {
  return static_cast<std::uint32_t>(static_cast<std::uint32_t>(cell.node) * 0x9e3779b9U) * 0x1p-32;
}

int halvings_for(std::optional<double> epsilon) {
  int halvings = 0;
  while (halvings < 255 && (!epsilon || std::ldexp(1.0, -halvings) > *epsilon)) ++halvings;
  return halvings;
}

}  // namespace

VolumeSearch::VolumeSearch(const Problem& problem, std::optional<Method> method, Engine& engine)
    : Strategy(problem, method, engine), epsilon_halvings_(halvings_for(goals_.epsilon)) {}

double VolumeSearch::boundary_volume(const Cell& cell) const { return cell.paved.tally.boundary * volume_of(cell); }

Strategy::Totals VolumeSearch::totals() const {
  Totals sum = settled_;
  for (const Cell* cell : open_) {
    sum.inner += cell->paved.tally.inner * volume_of(*cell);
    sum.boundary += boundary_volume(*cell);
    sum.boxes += boxes_of(cell->paved.tally);
  }
  return sum;
}

std::vector<int> VolumeSearch::allowed_halvings(const Cell& cell) const {
  std::vector<int> allowed(dimension_);
  for (int v = 0; v < dimension_; ++v)
    allowed[v] = std::min(halvings_left(cell.box[v], prior_[v]), epsilon_halvings_ - cell.halvings[v]);
  return allowed;
}

int VolumeSearch::most_levels(const Cell& cell) const {
  const std::vector<int> allowed = allowed_halvings(cell);
  return std::reduce(allowed.begin(), allowed.end());
}

VolumeSearch::Causes VolumeSearch::causes(const Cell& cell) const {
  const double boundary = boundary_volume(cell);
  if (is_abandoned(cell)) return {.failure = boundary};
  if (cell.cuts.empty()) return {.floor = boundary};
  if (cell.evidence.failed()) return {.blur = boundary};
  const double floor = std::min(cell.paved.tally.floor * volume_of(cell), boundary);
  const double blur = std::min(cell.paved.tally.blur * volume_of(cell), boundary - floor);
  return {boundary - floor - blur, blur, floor};
}

// The boundary layer's thickness falls with the boxes' sides.
double VolumeSearch::resolution_at(double depth) const {
  double sum = 0;
  for (const Cell* cell : open_) {
    sum += causes(*cell).resolution * rough_exp2(-std::max(depth - cell->depth - cell->levels, 0.0) / dimension_);
  }
  return sum;
}

// Integrations grow slowly as blur's share of the boundary falls, and boxes quickly as it rises.
double VolumeSearch::blur_share(const Causes& all, double room) const {
  auto boxes = static_cast<double>(totals().boxes);
  for (int v = 1; v < dimension_; ++v) boxes *= std::max(all.resolution / room, 1.0);
  const double integration = portfolio_.cost() * dimension_ / (portfolio_.degree() + 1);
  const double paving = boxes * kOperationsPerBox * std::max(dimension_ - 1, 1);
  return std::clamp(integration / (integration + paving), 0.05, portfolio_.degree() == 0 ? 1 : 0.6);
}

bool VolumeSearch::meets_hull_tolerance() const {
  if (!goals_.hull_tolerance) return false;
  const Census census = measure_paving(tree_.encode({}), prior_);
  for (int v = 0; v < dimension_ && census.inner.boxes > 0; ++v) {
    const Bounds outer = census.hull[v], inner = census.inner.hull[v];
    if (std::max(inner.lo - outer.lo, outer.hi - inner.hi) > *goals_.hull_tolerance * width(outer)) return false;
  }
  return census.inner.boxes > 0;
}

Strategy::End VolumeSearch::round() {
  if (!std::exchange(started_, true)) {
    const std::unique_ptr<Cell> prior = std::move(whole_prior().cells[0]);
    prior->evidence.influence.resize(dimension_);
    prior->cuts = choose_cuts(*prior, prior_, allowed_halvings(*prior), kLevelsAhead);
    Replacement first;
    Carver(*this, *prior, static_cast<int>(prior->cuts.size()), first).run();
    return replace(first);
  }
  const Totals now = totals();
  if (open_.empty() || meets_hull_tolerance()) return Outcome{};
  if (meets_gap(now)) return *goals_.gap < 1 ? clear_strays() : Outcome{};  // a gap of 1 asks for any one inner box
  Causes all;
  for (const Cell* cell : open_) {
    const Causes own = causes(*cell);
    all = {all.resolution + own.resolution, all.blur + own.blur, all.floor + own.floor, all.failure + own.failure};
  }

  // About half of the boundary volume is feasible. `room` is what resolution and blur may take of the final boundary.
  const double rate = goals_.gap ? *goals_.gap / (1 - *goals_.gap / 2) : 0;
  const double wanted = rate * (now.inner + now.boundary / 2) - all.floor - all.failure;
  const double workable = rate * (now.inner + (now.boundary - all.failure) / 2);
  const double worthwhile = std::max(all.floor / 10, all.failure == 0 ? 0 : wanted < 0 ? workable : workable / 4);
  const double finest = goals_.epsilon ? resolution_at(dimension_ * epsilon_halvings_) : 0;
  const double room = std::max({wanted, worthwhile, finest * 1.25, 0x1p-1000});
  const double share = blur_share(all, room);

  const bool exhausted = all.resolution + all.blur <= room;
  if (exhausted && goals_.epsilon) return finish_epsilon();
  if (exhausted && room > wanted) {
    return all.failure > all.floor
               ? stalled_by_failure()
               : Outcome{Status::kStalled, inner_is_possible() ? kUncertaintyReason : kExactBoundsReason};
  }
  if (!inner_is_possible() && !goals_.epsilon && now.boxes > kBoxesWithoutInner)
    return Outcome{Status::kStalled, kExactBoundsReason};
  // Splitting a cell takes away about half of its blur or more, so close to the goal few cells need it.
  const double enough = 2 * (all.resolution + all.blur - 0.98 * room);
  if (all.blur > share * room) return refine(std::min(all.blur - 0.7 * share * room, exhausted ? kInfinity : enough));
  return deepen(all, room - all.blur);
}

Strategy::End VolumeSearch::refine(double excess) {
  std::vector<std::pair<double, Cell*>> ranked;
  for (Cell* cell : open_) ranked.emplace_back(causes(*cell).blur, cell);
  std::ranges::stable_sort(ranked, std::greater{}, &std::pair<double, Cell*>::first);
  std::size_t chosen = 0;
  for (; chosen < ranked.size() && excess > 0 && ranked[chosen].first * 64 > ranked[0].first; ++chosen)
    excess -= ranked[chosen].first;
  if (chosen == 0) return Outcome{Status::kStalled, kResolutionReason};
  std::vector<Cell*> cells(chosen);
  for (std::size_t i = 0; i < chosen; ++i) cells[i] = ranked[i].second;
  return split(std::move(cells));
}

// A few blurred cells far from the set hardly count in the gap, but they set the ranges, which is what people read.
Strategy::End VolumeSearch::clear_strays() {
  std::vector<Cell*> blurred;
  for (Cell* cell : open_) {
    const Causes own = causes(*cell);
    if (own.blur > own.resolution + own.floor) blurred.push_back(cell);
  }
  const std::vector<Cell*> strays = strays_among(std::move(blurred), open_, settled_hull_, engine_.pool());
  const double before = portfolio_.cost();
  const double next = std::ldexp(static_cast<double>(strays.size()), cut_levels()) * portfolio_.cost_of_cell();
  if (strays.empty() || cost_of_strays_ + next > kStrayShare * (before - cost_of_strays_) + kStrayCost)
    return Outcome{};
  End end = split(strays);
  cost_of_strays_ += portfolio_.cost() - before;
  return end && end->status == Status::kBoxLimit ? Outcome{} : end;
}

Strategy::End VolumeSearch::split(std::vector<Cell*> chosen) {
  // In the tree's order, neighbours share a group of lanes and take similar steps.
  std::ranges::sort(chosen, {}, &Cell::node);
  const auto levels_of = [&](const Cell& cell, int ahead) {
    return std::min(cut_levels() + ahead, static_cast<int>(cell.cuts.size()));
  };
  int ahead = 0;
  for (; ahead < kLevelsAhead && chosen.size() < kFullRound; ++ahead) {
    int cells = 0;
    for (const Cell* cell : chosen) cells += Carver::count(*cell, levels_of(*cell, ahead + 1));
    if (cells > kFullRound) break;
  }
  Replacement replacement;
  const Totals before = settled_;
  for (Cell* cell : chosen) {
    replacement.replaced.push_back(cell);
    Carver(*this, *cell, levels_of(*cell, ahead), replacement).run();
  }
  End end = replace(replacement);
  if (end) settled_ = before;
  return end;
}

Strategy::End VolumeSearch::replace(Replacement& replacement) {
  boxes_in_round_ = totals().boxes;
  for (const Cell* cell : replacement.replaced) boxes_in_round_ -= boxes_of(cell->paved.tally);
  if (End end = examine(replacement)) return end;
  if (boxes_in_round_ > goals_.max_boxes) return Outcome{Status::kBoxLimit};
  for (const auto& cell : replacement.cells) {
    if (cell->evidence.kind == Evidence::Kind::kInner) settle(cell->box, volume_of(*cell));
  }
  commit(replacement);
  return std::nullopt;
}

void VolumeSearch::settle(const Box& inner, double volume) {
  settled_.inner += volume;
  ++settled_.boxes;
  include(settled_hull_, inner);
}

void VolumeSearch::exploit(Cell& cell) {
  if (cell.evidence.kind == Evidence::Kind::kInner) ++boxes_in_round_;
  if (cell.evidence.kind != Evidence::Kind::kOpen) return;
  // Past the first cuts the paver picks its own axes, so cutting further ahead needs room on all of them.
  const std::vector<int> allowed = allowed_halvings(cell);
  const bool roomy = std::ranges::all_of(allowed, [&](int left) { return left >= cut_levels() + kLevelsAhead; });
  cell.cuts = choose_cuts(cell, prior_, allowed, cut_levels() + (roomy ? kLevelsAhead : 0));
  cell.levels = std::min(cut_levels() + tree::kBlockLevels + dimension_, most_levels(cell));
  if (!pave(cell, cell.levels, false, cell.paved)) return;
  if (cell.paved.tally.boundary_boxes > 0 || cell.paved.tree.size() > 1) return;
  cell.evidence.kind = cell.paved.tree[0] == tree::kInner ? Evidence::Kind::kInner : Evidence::Kind::kOutside;
}

bool VolumeSearch::pave(const Cell& cell, int levels, bool fine, Paved& paved) {
  const Evidence& evidence = cell.evidence;
  PaveJob job{&evidence.tables->view(),
              system_.observations.data(),
              static_cast<int>(evidence.open.size()),
              evidence.open.data(),
              evidence.models.data(),
              evidence.unknown,
              evidence.spare,
              levels,
              {},
              std::min(cut_levels(), static_cast<int>(cell.cuts.size())),
              {},
              fine};
  std::ranges::copy(allowed_halvings(cell), job.halvings);
  std::ranges::copy(cell.cuts, job.cut_axes);
  // Merging siblings takes back at most one box a level, so the margin makes the verdict on the limit exact.
  const std::int64_t limit = goals_.max_boxes;
  const bool finished = engine_.cpu().pave(job, paved, [&](const Tally& so_far) {
    return boxes_in_round_ + boxes_of(so_far) - levels - 1 <= limit && !engine_.interrupted();
  });
  boxes_in_round_ += boxes_of(paved.tally);
  return finished;
}

Strategy::End VolumeSearch::deepen(const Causes& all, double wanted) {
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
  std::vector<std::pair<Cell*, int>> jobs;
  for (int step = 0; jobs.empty() && step < 8; ++step) {
    for (Cell* cell : open_) {
      const int levels =
          std::min(static_cast<int>(deep + step / 4.0 + dither(*cell)) - cell->depth, most_levels(*cell));
      if (levels > cell->levels && causes(*cell).resolution > 0) jobs.emplace_back(cell, levels);
    }
  }
  if (!jobs.empty()) return repave(jobs, false);
  if (goals_.epsilon) return finish_epsilon();
  return all.blur > 0 ? refine(all.blur / 2) : Outcome{Status::kStalled, kResolutionReason};
}

Strategy::End VolumeSearch::finish_epsilon() {
  std::vector<std::pair<Cell*, int>> jobs;
  bool reachable = true;
  for (Cell* cell : open_) {
    jobs.emplace_back(cell, most_levels(*cell));
    reachable = reachable && cell->depth + jobs.back().second == dimension_ * epsilon_halvings_;
  }
  if (!reachable) return Outcome{Status::kStalled, kResolutionReason};
  return repave(jobs, true).value_or(Outcome{});
}

Strategy::End VolumeSearch::repave(const std::vector<std::pair<Cell*, int>>& jobs, bool fine) {
  boxes_in_round_ = totals().boxes;
  for (const auto& job : jobs) boxes_in_round_ -= boxes_of(job.first->paved.tally);
  std::vector<int> order(jobs.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater{}, [&](int i) { return boundary_volume(*jobs[i].first); });
  std::vector<Paved> results(jobs.size());
  engine_.pool().for_each(static_cast<int>(jobs.size()),
                          [&](int k) { pave(*jobs[order[k]].first, jobs[order[k]].second, fine, results[order[k]]); });
  if (boxes_in_round_ > goals_.max_boxes) return Outcome{Status::kBoxLimit};
  if (engine_.interrupted()) return Outcome{Status::kInterrupted};
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    jobs[i].first->paved = std::move(results[i]);
    jobs[i].first->levels = jobs[i].second;
  }
  return std::nullopt;
}

}  // namespace pavior
