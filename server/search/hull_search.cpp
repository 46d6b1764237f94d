#include "server/search/hull_search.h"

#include <cmath>
#include <utility>

namespace pavior {
namespace {

constexpr std::size_t kCellsWithoutInner = 20000;

}  // namespace

HullSearch::HullSearch(const Problem& problem, std::optional<Method> method, Engine& engine)
    : Strategy(problem, method, engine), tolerance_(goals_.hull_tolerance.value_or(0)), ends_(2 * prior_.size()) {}

Strategy::Totals HullSearch::totals() const {
  Totals sum = settled_;
  for (const Cell* cell : open_) sum.boundary += boundary_volume(*cell);
  sum.boxes += std::ssize(open_);
  return sum;
}

std::vector<Box> HullSearch::witnesses() const {
  std::vector<Box> boxes;
  for (const Reach& end : ends_) {
    if (!end.witness.empty()) boxes.push_back(end.witness);
  }
  return boxes;
}

void HullSearch::measure_outer_hull() {
  for (int e = 0; e < std::ssize(ends_); ++e) {
    ends_[e].outer = ends_[e].inner;
    for (const Cell* cell : open_) ends_[e].outer = std::max(ends_[e].outer, BoxEnd::number(e).of(cell->box));
  }
}

double HullSearch::span(int end) const { return ends_[end].outer + ends_[end ^ 1].outer; }

/// How far an end is from meeting the tolerance.
double HullSearch::shortfall(int end) const {
  return ends_[end].outer - ends_[end].inner - tolerance_ * (1 - 1e-9) * span(end);
}

bool HullSearch::meets_epsilon() const {
  return goals_.epsilon && std::ranges::all_of(open_, [&](const Cell* cell) {
           return std::ranges::equal(cell->box, prior_, [&](Bounds side, Bounds prior) {
             return width(side) <= *goals_.epsilon * width(prior);
           });
         });
}

bool HullSearch::is_stuck(const Cell& cell) const { return cell.cuts.empty() || is_abandoned(cell); }

Strategy::End HullSearch::round() {
  if (!std::exchange(started_, true)) {
    Replacement first = whole_prior();
    return replace(first);
  }
  measure_outer_hull();
  bool met = true;
  for (int e = 0; e < std::ssize(ends_); ++e) met = met && shortfall(e) <= 0;
  if (open_.empty() || met || meets_gap(totals()) || meets_epsilon()) return Outcome{};
  if (!inner_is_possible() && open_.size() > kCellsWithoutInner) return Outcome{Status::kStalled, kExactBoundsReason};
  const std::vector<Cell*> chosen = choose_cells();
  if (chosen.empty()) return stalled();
  Replacement replacement;
  for (Cell* cell : chosen) split(*cell, replacement);
  return replace(replacement);
}

// Best first at each end. A cell that cannot be refined ends the work on all that reach less far.
std::vector<Cell*> HullSearch::choose_cells() {
  std::vector<double> thresholds(ends_.size(), kInfinity);
  obstacle_ = nullptr;
  for (int e = 0; e < std::ssize(ends_); ++e) {
    if (shortfall(e) <= 0) continue;
    const double slack = tolerance_ * span(e) * (1 - 1e-9);
    thresholds[e] = std::isinf(shortfall(e)) ? -kInfinity : ends_[e].inner + slack + shortfall(e) * 0.25;
    for (const Cell* cell : open_) {
      const double reach = BoxEnd::number(e).of(cell->box);
      if (!is_stuck(*cell) || reach <= ends_[e].inner + slack) continue;
      thresholds[e] = std::max(thresholds[e], reach + slack);
      obstacle_ = cell;
    }
  }
  std::vector<Cell*> chosen;
  std::ranges::copy_if(open_, std::back_inserter(chosen), [&](const Cell* cell) {
    bool beyond = false;
    for (int e = 0; e < std::ssize(ends_); ++e) beyond = beyond || BoxEnd::number(e).of(cell->box) > thresholds[e];
    return beyond && !is_stuck(*cell);
  });
  if (ends_[0].inner > -kInfinity) return chosen;

  // Until some vector is known to fit there is no telling which cells matter, so the large ones go first.
  double largest = 0;
  for (const Cell* cell : chosen) largest = std::max(largest, boundary_volume(*cell));
  std::erase_if(chosen, [&](const Cell* cell) { return boundary_volume(*cell) < largest * 0x1p-10; });
  return chosen;
}

Outcome HullSearch::stalled() const {
  if (obstacle_ != nullptr && obstacle_->evidence.failed()) return stalled_by_failure();
  return {Status::kStalled, inner_is_possible() ? kUncertaintyReason : kExactBoundsReason};
}

void HullSearch::split(Cell& cell, Replacement& replacement) {
  replacement.replaced.push_back(&cell);
  const int root = tree_.new_leaf();
  replacement.grafts.emplace_back(root, cell.node);
  std::vector<std::pair<int, Box>> parts{{root, cell.box}};
  for (const int axis : std::span(cell.cuts).first(cell.shrank ? 0 : cell.cuts.size())) {
    for (auto& [node, box] : std::exchange(parts, {})) {
      const double at = middle(box[axis]);
      const int lower = tree_.split(node, axis, at);
      parts.emplace_back(lower, box).second[axis].hi = at;
      parts.emplace_back(lower + 1, box).second[axis].lo = at;
    }
  }
  for (auto& [node, box] : parts) replacement.cells.push_back(child_of(cell, std::move(box), node));
}

void HullSearch::exploit(Cell& cell) {
  if (cell.evidence.kind != Evidence::Kind::kOpen) return;
  Contractor contractor(cell, system_);
  Box box = cell.box;
  for (int e = 0; e < std::ssize(ends_); ++e) {
    const BoxEnd end = BoxEnd::number(e);
    const double extent = std::min(contractor.extent(end), end.of(box));
    Bounds& side = box[end.axis];
    (end.direction > 0 ? side.hi : side.lo) = end.direction * extent;
    if (side.lo > side.hi) {
      cell.evidence = {};
      cell.evidence.kind = Evidence::Kind::kOutside;
      return;
    }
  }
  for (int e = 0; e < std::ssize(ends_); ++e) {
    if (BoxEnd::number(e).of(box) <= ends_[e].inner + (ends_[e].inner > -kInfinity ? tolerance_ * span(e) / 4 : 0))
      continue;
    if (auto witness = contractor.witness(BoxEnd::number(e), tolerance_ / 8))
      cell.witnesses.push_back(std::move(*witness));
  }

  const bool at_floor = contractor.is_at_floor();
  const double before = share_of_prior(cell.box);
  std::vector<int> allowed(dimension_);
  for (int v = 0; v < dimension_; ++v) {
    if (halvings_left(box[v], prior_[v]) > 0) {
      cell.evidence.influence[v] *= width(box[v]) / width(cell.box[v]);
      cell.box[v] = box[v];
    }
    allowed[v] = at_floor ? 0 : halvings_left(cell.box[v], prior_[v]);
  }
  cell.shrank = share_of_prior(cell.box) < before * 0.25;
  cell.cuts = choose_cuts(cell, prior_, allowed, 1);
  cell.evidence.models = std::vector<double>();
  cell.evidence.open = std::vector<OpenObservation>();
}

Strategy::End HullSearch::replace(Replacement& replacement) {
  // Cutting a witness out of a box leaves up to 2d pieces around it.
  const auto for_witnesses = static_cast<std::int64_t>(ends_.size() * ends_.size());
  if (totals().boxes + std::ssize(replacement.cells) - std::ssize(replacement.replaced) + for_witnesses >
      goals_.max_boxes) {
    return Outcome{Status::kBoxLimit};
  }
  if (End end = examine(replacement)) return end;
  for (const auto& cell : replacement.cells) {
    const bool inner = cell->evidence.kind == Evidence::Kind::kInner;
    settled_.inner += inner ? share_of_prior(cell->box) : 0;
    settled_.boxes += inner ? 1 : 0;
    for (int e = 0; e < std::ssize(ends_); ++e) {
      const BoxEnd end = BoxEnd::number(e);
      if (inner && end.of(cell->box) > ends_[e].inner) ends_[e] = {end.of(cell->box), ends_[e].outer, {}};
      for (const Box& witness : cell->witnesses) {
        // Whichever box the tree puts its centre in, the part that is cut out holds that centre.
        const double reach = end.direction * middle(witness[end.axis]);
        if (reach > ends_[e].inner) ends_[e] = {reach, ends_[e].outer, witness};
      }
    }
    cell->witnesses.clear();
  }
  commit(replacement);
  return std::nullopt;
}

}  // namespace pavior
