#include "server/search/survey/survey_goal.h"

#include <unordered_set>

#include "common/tree_reader.h"
#include "server/paving/census.h"

namespace pavior {
namespace {

/// A survey may cost this share of the search's operations, and so many more: a fraction of a second.
constexpr double kSurveyShare = 0.5, kSurveyCost = 1e9;
constexpr std::size_t kMostRoots = 100000, kMostSurveyed = 200000;
/// A round takes the cells whose excess is at least this share of the largest.
constexpr double kUrgentShare = 0.25;
/// Whole cells of a paving need not begin with a coarse integration.
constexpr double kSurveyTolerance = Cell::kFirstTolerance / 16;

bool is_plain_and_small(std::span<const std::uint8_t> paving) {
  std::size_t boxes = 0;
  for (std::size_t at = 0; at < paving.size() && boxes <= kMostRoots; at += tree::token_bytes(paving[at])) {
    if (paving[at] == tree::kBlock || paving[at] == tree::kFineBlock) return false;
    boxes += paving[at] == tree::kInner || paving[at] == tree::kBoundary ? 1 : 0;
  }
  return boxes <= kMostRoots;
}

}  // namespace

SurveyGoal::SurveyGoal(std::span<const std::uint8_t> paving, SearchParts& parts, std::string_view name,
                       double search_cost)
    : parts_(parts),
      paving_(paving),
      by_boxes_(is_plain_and_small(paving)),
      account_(parts.ledger.account(name)),
      budget_(kSurveyShare * search_cost + kSurveyCost) {
  const auto add = [&](const Box& box, bool inner) {
    roots_.push_back({box, inner, CellTree(box)});
    include(hull_, box);
  };
  const Box& prior = parts.brancher.prior();
  if (!by_boxes_) {
    const Census census = take_census(paving, prior, parts.engine.pool());
    if (std::ssize(census.largest_parts) < census.parts + census.undecided_parts) {
      add(census.hull, false);
    } else {
      for (const Census::Part& part : census.largest_parts) add(part.hull, false);
    }
    return;
  }
  tree::Box root;
  for (const Bounds side : prior) root.push_back({side.lo, side.hi});
  tree::Reader(paving, root).boxes([&](const tree::Box& sides, bool inner) {
    Box box;
    for (const tree::Side side : sides) box.push_back({side.lo, side.hi});
    add(box, inner);
  });
}

void SurveyGoal::begin() {
  for (int r = 0; r < std::ssize(roots_); ++r) {
    std::unique_ptr<SurveyCell> cell = new_cell(roots_[r].box, nullptr);
    cell->box = roots_[r].box;
    cell->tolerance = kSurveyTolerance;
    cell->root = r;
    open_.push_back(cell.get());
    roots_[r].tree.place(std::move(cell));
  }
}

End SurveyGoal::propose(Round& round) {
  if (parts_.schedule.cost() + account_.read().cost > budget_ || open_.size() > kMostSurveyed) return Conclusion{};
  std::vector<double> excesses(open_.size());
  parts_.engine.pool().for_each(static_cast<int>(open_.size()), [&](int i) {
    excesses[i] = open_[i]->whole || !open_[i]->cuts.empty() ? excess(*open_[i]) : 0;
  });
  const double largest = excesses.empty() ? 0 : std::ranges::max(excesses);
  if (!(largest > 0)) return Conclusion{};
  for (std::size_t i = 0; i < open_.size(); ++i) {
    if (excesses[i] < largest * kUrgentShare) continue;
    SurveyCell& parent = *open_[i];
    Replacement& replacement = pending_.emplace_back(Replacement{&parent, {}});
    for (const Box& box : bisect(parent.box, std::span(parent.cuts).first(parent.whole ? 0 : 1))) {
      SurveyCell& part = *replacement.parts.emplace_back(new_cell(box, &parent));
      part.box = box;
      part.inherit(parent);
      part.tolerance = std::max(part.tolerance, 1e-14);
      part.root = parent.root;
      round.cells.push_back(&part);
    }
  }
  return std::nullopt;
}

void SurveyGoal::exploit(Cell& any, Narrowing& narrowing) {
  auto& cell = static_cast<SurveyCell&>(any);
  const std::unique_ptr<Relaxation> relaxation = examine(cell, narrowing.box);
  const bool some_left = std::ranges::all_of(narrowing.box, [](Bounds side) { return side.lo <= side.hi; });
  account_.add(1, relaxation->cost(), some_left && contains(narrowing.box, cell.box) ? 0 : 1);
  if (!some_left) {
    cell.evidence = Evidence::of_outside();
    return;
  }
  narrowing.irreducible = relaxation->is_irreducible();
  cell.whole = cell.narrow_to(narrowing, parts_.brancher);
}

End SurveyGoal::accept() {
  std::unordered_set<const SurveyCell*> replaced;
  for (const Replacement& replacement : pending_) replaced.insert(replacement.parent);
  std::erase_if(open_, [&](const SurveyCell* cell) { return replaced.contains(cell); });
  for (auto& [parent, parts] : pending_) {
    CellTree& tree = roots_[parent->root].tree;
    int node = parent->node;
    if (parts.size() > 1) node = tree.split(node, parent->cuts[0], middle(parent->box[parent->cuts[0]]));
    for (std::unique_ptr<SurveyCell>& part : parts) {
      part->node = node++;
      if (part->evidence.kind != Evidence::Kind::kOutside) {
        absorb(*part);
        open_.push_back(part.get());
      }
      tree.place(std::move(part));
    }
  }
  pending_.clear();
  return std::nullopt;
}

void SurveyGoal::add_statistics(std::vector<PartStatistics>& to) const {
  for (const PartStatistics& own : parts_.ledger.read()) {
    auto known = std::ranges::find(to, own.part, &PartStatistics::part);
    if (known == to.end()) known = to.insert(known, {own.part, 0, 0, 0});
    *known = {own.part, known->calls + own.calls, known->cost + own.cost, known->yield + own.yield};
  }
}

// The tree is in pre-order, so its boxes stand in the order of the roots.
std::optional<std::vector<std::uint8_t>> SurveyGoal::refined_paving(
    std::span<const std::pair<int, Box>> witnesses) const {
  if (!by_boxes_) return std::nullopt;
  std::vector<std::uint8_t> bytes;
  int next = 0;
  for (std::size_t at = 0; at < paving_.size(); at += tree::token_bytes(paving_[at])) {
    if (paving_[at] == tree::kInner) ++next;
    if (paving_[at] != tree::kBoundary) {
      bytes.insert(bytes.end(), &paving_[at], &paving_[at] + tree::token_bytes(paving_[at]));
      continue;
    }
    std::vector<Box> own;
    for (const auto& [root, box] : witnesses) {
      if (root == next) own.push_back(box);
    }
    std::ranges::copy(roots_[next++].tree.encode(own), std::back_inserter(bytes));
  }
  return bytes;
}

}  // namespace pavior
