#include "server/search/goals/paving_goal.h"

#include <fmt/core.h>

#include <unordered_set>

#include "server/search/archive.h"

namespace pavior {
namespace {

constexpr std::size_t kMostCellBytes = std::size_t{3} << 28;  // of the open cells
/// Where the model breaks down, cells stop at about so many: enough to show where that is.
constexpr double kBrokenCells = 256;
/// The model is suspect if a round of at least so many cells leaves this share of the failing volume.
constexpr std::size_t kTellingRound = 64;
constexpr double kStubbornShare = 0.7;

/// Enough to show a shape, and to give each start of the fitter a cell of its own.
constexpr std::size_t kSnapshotBoxes = 512, kSampledCells = 128;

std::size_t bytes_of(const Cell& cell) {
  constexpr std::size_t kOverhead = 512;  // of the goal's own data, and of the allocator
  const std::size_t d = cell.box.size();
  return kOverhead + cell.pieces.size() * (sizeof(Piece) + sizeof(double) * d * (d + 8)) +
         sizeof(double) * (cell.evidence.models.size() + 2 * cell.evidence.open.size() + 3 * d);
}

}  // namespace

std::string_view describe(Ending ending) {
  switch (ending) {
    case Ending::kSingular: return "the model blows up, divides by zero or leaves a function's domain";
    case Ending::kTooManySteps: return "the model is too stiff, or oscillates too fast, for the limit on steps";
    case Ending::kLost: return "every worker that took these boxes died";
    case Ending::kInterrupted: return "the job was stopped";
    default: return "the bounds grow too wide";
  }
}

PavingGoal::PavingGoal(const Goals& goals, SearchParts& parts)
    : goals_(goals),
      parts_(parts),
      prior_(parts.brancher.prior()),
      dimension_(static_cast<int>(prior_.size())),
      tree_(prior_),
      inner_ends_(2 * prior_.size()) {}

// Whichever box the tree puts its centre in, the part that is cut out holds that centre.
void PavingGoal::offer(const Box& witness) {
  for (int e = 0; e < std::ssize(inner_ends_); ++e) {
    const BoxEnd end = BoxEnd::number(e);
    const double reach = end.direction * middle(witness[end.axis]);
    if (reach > inner_ends_[e].reach) inner_ends_[e] = {reach, witness};
  }
}

void PavingGoal::note_inner(const Box& box) {
  for (int e = 0; e < std::ssize(inner_ends_); ++e) {
    if (const double reach = BoxEnd::number(e).of(box); reach > inner_ends_[e].reach) inner_ends_[e] = {reach, {}};
  }
}

std::vector<Box> PavingGoal::witnesses() const {
  std::vector<Box> boxes;
  for (const InnerEnd& end : inner_ends_) {
    if (!end.witness.empty()) boxes.push_back(end.witness);
  }
  return boxes;
}

std::vector<std::uint8_t> PavingGoal::encode() const {
  return tree_.encode(totals().boxes + boxes_for_witnesses() <= goals_.max_boxes ? witnesses() : std::vector<Box>());
}

Box PavingGoal::fitted() const {
  Box hull;
  for (int e = 0; PavingGoal::has_fit() && e < std::ssize(inner_ends_); e += 2)
    hull.push_back({-inner_ends_[e].reach, inner_ends_[e + 1].reach});
  return hull;
}

std::vector<Box> PavingGoal::undecided() const {
  const Box shell = shell_around(fitted(), prior_);
  std::vector<const Cell*> apart;
  std::ranges::copy_if(open_, std::back_inserter(apart), [&](const Cell* cell) { return !contains(shell, cell->box); });
  std::vector<Box> boxes;
  for (std::size_t i = 0; i < apart.size(); i += apart.size() / kSampledCells + 1) boxes.push_back(apart[i]->box);
  return boxes;
}

Standing PavingGoal::standing() const {
  Standing now{fitted(), has_fit(), totals().boundary};
  if (now.fitted.empty()) return now;
  const Box shell = shell_around(now.fitted, prior_);
  now.open_share = 0;
  for (const TreeCell* cell : open_) {
    const Box hull = meet(shell, cell->box) && !contains(shell, cell->box) ? outer_hull(*cell) : cell->box;
    if (contains(shell, hull)) continue;
    now.closed = now.closed && !meet(shell, hull);
    now.open_share += boundary_volume(*cell);
  }
  return now;
}

Snapshot PavingGoal::snapshot() const { return {witnesses(), tree_.cover(kSnapshotBoxes)}; }

TreeCell& PavingGoal::add_child(const TreeCell& parent, Box box, int node, std::optional<std::vector<Piece>> share) {
  TreeCell& cell = *pending_.cells.emplace_back(new_cell());
  cell.box = std::move(box);
  cell.inherit(parent, std::move(share));
  cell.node = node;
  cell.family = parent.node;
  return cell;
}

End PavingGoal::hand_over(Round& round) {
  for (const auto& cell : pending_.cells) round.cells.push_back(cell.get());
  std::size_t held = 0;
  for (const Cell* cell : open_) held += bytes_of(*cell);
  if (!open_.empty() && held + held / open_.size() * round.cells.size() > kMostCellBytes) {
    return Conclusion{Status::kBoxLimit,
                      fmt::format("the undecided boxes' models would need more than {} MiB", kMostCellBytes >> 20)};
  }
  const double failing = failed_volume().first;
  round.suspect_model = dimension_ == 0 || broken_volume_ > 0 ||
                        (round.cells.size() >= kTellingRound && failing > kStubbornShare * failed_before_);
  failed_before_ = failing;
  return std::nullopt;
}

void PavingGoal::commit() {
  const std::unordered_set<const Cell*> replaced(pending_.replaced.begin(), pending_.replaced.end());
  std::erase_if(open_, [&](const Cell* cell) { return replaced.contains(cell); });
  for (auto& cell : pending_.cells) {
    if (cell->is_open()) open_.push_back(cell.get());
    tree_.place(std::move(cell));
  }
  for (const auto& [subtree, leaf] : pending_.grafts) tree_.graft(subtree, leaf);
  pending_ = {};
  broken_volume_ = 0;
  for (const Cell* cell : open_) broken_volume_ += cell->breakdown != Ending::kComplete ? share_of_prior(cell->box) : 0;
}

bool PavingGoal::is_abandoned(const Cell& cell) const {
  if (cell.breakdown == Ending::kLost) return true;
  return cell.breakdown != Ending::kComplete &&
         (dimension_ == 0 || share_of_prior(cell.box) * kBrokenCells <= broken_volume_);
}

bool PavingGoal::meets_gap(const Totals& totals) const {
  // The margin covers the difference between these volumes and those of the boxes' rounded faces.
  return goals_.gap && totals.gap() <= *goals_.gap * (1 - 1e-9);
}

std::pair<double, Ending> PavingGoal::failed_volume() const {
  std::map<Ending, double> volumes;
  double total = 0;
  for (const TreeCell* cell : open_) {
    if (!cell->evidence.failed() || cell->is_covered) continue;  // pieces are integrated in its place
    const bool stiff = cell->evidence.ending == Ending::kTooManySteps;
    volumes[stiff ? Ending::kTooManySteps : cell->breakdown] += boundary_volume(*cell);
    total += boundary_volume(*cell);
  }
  if (volumes.size() > 1) volumes.erase(Ending::kComplete);
  const auto main = std::ranges::max_element(volumes, {}, &std::pair<const Ending, double>::second);
  return {total, main == volumes.end() ? Ending::kComplete : main->first};
}

Conclusion PavingGoal::stalled_by_failure() const {
  return {Status::kStalled, fmt::format("on part of the prior {}", describe(failed_volume().second))};
}

Conclusion PavingGoal::stalled_by_uncertainty() const {
  if (!parts_.criterion.inner_is_possible())
    return {Status::kStalled, "error bounds of zero leave no room for an inner box"};
  return {
      Status::kStalled,
      "the uncertain constants, initial values and inputs, or rounding, leave the rest undecided at any resolution"};
}

void PavingGoal::transfer(Archive& archive) {
  archive(broken_volume_, failed_before_);
  for (InnerEnd& end : inner_ends_) archive(end.reach, end.witness);
  tree_.transfer(archive, [&](std::unique_ptr<TreeCell>& cell) {
    if (archive.reading()) cell = new_cell();
    archive(cell->box, cell->tolerance, cell->node, cell->family, cell->breakdown, cell->respite, cell->sieve_pause,
            cell->gains, cell->cuts);
    archive(cell->is_covered, cell->stays_whole);
    archive.size_of(cell->pieces);
    for (Piece& p : cell->pieces) archive(p.region.box, p.region.chart, p.history, p.clipped);
    cell->transfer(archive);
    parts_.schedule.transfer(archive, cell->evidence);
  });
  archive.size_of(open_);
  for (TreeCell*& cell : open_) {
    int node = archive.reading() ? 0 : cell->node;
    archive(node);
    cell = tree_.cell_at(node);
  }
}

}  // namespace pavior
