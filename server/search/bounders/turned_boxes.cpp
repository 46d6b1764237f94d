#include "server/search/bounders/turned_boxes.h"

#include <utility>

#include "kernels/tape/layout.h"
#include "server/search/archive.h"
#include "server/search/bound/settings.h"

namespace pavior {
namespace {

/// Trials that lead to nothing may take this share of the search's cost.
constexpr double kShareOfVainTrials = 0.1, kWeightOfTrial = 0.03;
/// A cell is taken over if its piece has at most the first share of the volume of the box around it, or is sharp at the
/// second share of the measurements. Before that the sieve's trials choose the better cuts.
constexpr double kTellingShare = 0.6, kTellingSharpness = 0.6;
/// An early error in time is amplified like any other, and is cheap to avoid.
constexpr double kToleranceOfPiece = 2e-5;
/// A cell with more pieces is cut, so that the goal can tell their parts apart, and the other methods get their turn.
constexpr std::size_t kMostPieces = 128;
/// A cell is given back once no piece has gained from so many halvings for each parameter.
constexpr int kBarrenHalvings = 2;

Box hull_of_pieces(std::span<const Piece> pieces) {
  Box hull;
  for (const Piece& piece : pieces) include(hull, piece.region.box);
  return hull;
}

// Pieces within the settled box rest, unless the goal has asked again for a cell that has no others.
std::vector<PieceTask> take_pieces(Inquiry& inquiry, std::span<const int> covered) {
  const auto is_settled = [&](const Piece& piece) { return contains(inquiry.settled, piece.region.box); };
  std::size_t most = inquiry.cells.size();  // for trials
  for (const int i : covered) most += inquiry.cells[i]->pieces.size();
  std::vector<PieceTask> tasks;
  tasks.reserve(most);
  for (const int i : covered) {
    Cell& cell = *inquiry.cells[i];
    const bool all = cell.stays_whole && std::ranges::all_of(cell.pieces, is_settled);
    auto resting = cell.pieces.begin();
    for (Piece& piece : cell.pieces)
      is_settled(piece) && !all ? std::swap(*resting++, piece) : tasks.push_back({i, std::move(piece)});
    cell.pieces.erase(resting, cell.pieces.end());
  }
  return tasks;
}

/// Growth coordinates may also be worse than the model's own, as where a group's first member nears zero.
void report_pieces(Cell& cell, CellFindings& findings, bool follows_growth) {
  if (cell.pieces.empty()) return findings.rule_out();
  findings.add_turned(hull_of_pieces(cell.pieces));
  const auto is_vague = [](const Piece& piece) { return piece.history.sharp < kTellingSharpness; };
  const bool outdone = findings.decision() == Decision::kOpen && !findings.is_vague() &&
                       std::ranges::all_of(cell.pieces, is_vague) && follows_growth;
  const int patience = kBarrenHalvings * static_cast<int>(cell.box.size());
  cell.is_covered =
      !outdone && std::ranges::any_of(cell.pieces, [&](const Piece& piece) { return piece.history.barren < patience; });
  cell.stays_whole = cell.is_covered && cell.pieces.size() <= kMostPieces;
  if (!cell.is_covered) cell.pieces.clear();
}

}  // namespace

// With uncertain values the other methods must see each cell, to tell when splitting no longer helps. The pieces'
// linear programs know nothing of a sum of squares.
bool TurnedBoxes::suits(const System& system) {
  const auto has_width = [](const Observation& o) { return width(o.outer) < kInfinity; };
  return system.searched > 1 && system.outliers == 0 && system.squares.empty() && !system.is_uncertain() &&
         first_settings(system, Method::kPolynomial).degree > 1 &&
         std::ranges::count_if(system.observations, has_width) >= 2;
}

TurnedBoxes::TurnedBoxes(const System& system, double patience)
    : refiner_(system),
      patience_(patience),
      is_linear_(system.rhs.states > 0 && !system.has_corners() && !lay_out(system.rhs, {}, {}).nonlinear) {}

void TurnedBoxes::bound(Inquiry& inquiry) {
  if (inquiry.settled.empty()) return;
  std::vector<int> covered = inquiry.those_that(&CellFindings::is_open);
  std::erase_if(covered, [&](int i) { return !inquiry.cells[i]->is_covered; });
  std::vector<PieceTask> tasks = take_pieces(inquiry, covered);
  refiner_.thin_out(inquiry, tasks);
  const std::size_t continued = tasks.size();
  add_trials(inquiry, tasks);
  refiner_.refine(inquiry, tasks);
  for (PieceTask& task : std::span(tasks).first(continued)) {
    std::ranges::move(task.result.parts, std::back_inserter(inquiry.cells[task.cell]->pieces));
    if (!task.result.proposal.empty()) inquiry.findings[task.cell].propose(std::move(task.result.proposal));
  }
  for (const int i : covered) report_pieces(*inquiry.cells[i], inquiry.findings[i], refiner_.follows_growth());
  for (PieceTask& task : std::span(tasks).subspan(continued)) judge_trial(inquiry, task);
}

// A linear system's polynomials get through on any box, and its slabs are best found before other cuts cross them. In
// growth coordinates one sharp measurement is enough, as the other methods then need far smaller boxes.
bool TurnedBoxes::is_promising(const Refinement& trial, const Cell& cell) const {
  if (trial.parts.empty() || is_linear_) return true;
  const double sharp = trial.parts.front().history.sharp;
  if (refiner_.follows_growth()) return sharp > 0 || trial.share <= kTellingShare;
  return sharp >= kTellingSharpness || trial.share <= kTellingShare * share_of(hull_of_pieces(trial.parts), cell.box);
}

void TurnedBoxes::add_trials(const Inquiry& inquiry, std::vector<PieceTask>& tasks) const {
  const double before = inquiry.integrator.cost();
  const double credit = kShareOfVainTrials * (before - patience_) - spent_in_vain_;
  std::vector<int> open = inquiry.those_that(&CellFindings::is_open);
  std::erase_if(open, [&](int i) { return inquiry.cells[i]->is_covered; });
  if (open.empty() || credit <= 0) return;
  const double each = refiner_.cost_of_piece() * (failures_ + 0.01);
  // Fewer boxes than lanes cost as much as a whole group.
  const std::size_t count =
      std::min(static_cast<std::size_t>(std::min(each > 0 ? credit / each : 0, 1e6)) / 8 * 8 + 8, open.size());
  for (std::size_t k = 0; k < count; ++k) {
    const int i = open[k * open.size() / count];
    const Piece::History history{
        .tolerance = std::min(inquiry.cells[i]->tolerance, kToleranceOfPiece),
        .implicit = !refiner_.follows_growth() && inquiry.findings[i].method == Method::kStiff};
    tasks.push_back({i, {TurnedBox::of(inquiry.cells[i]->box), history}});
  }
}

void TurnedBoxes::judge_trial(Inquiry& inquiry, PieceTask& trial) {
  Cell& cell = *inquiry.cells[trial.cell];
  const bool in_vain = !is_promising(trial.result, cell);
  failures_ += ((in_vain ? 1 : 0) - failures_) * kWeightOfTrial;
  if (in_vain) {
    spent_in_vain_ += refiner_.cost_of_piece();
    return;
  }
  cell.pieces = std::move(trial.result.parts);
  report_pieces(cell, inquiry.findings[trial.cell], refiner_.follows_growth());
}

void TurnedBoxes::transfer(Archive& archive) {
  archive(spent_in_vain_, failures_);
  refiner_.transfer(archive);
}

}  // namespace pavior
