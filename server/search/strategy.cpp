#include "server/search/strategy.h"

#include <fmt/core.h>

#include <unordered_set>

#include "common/tree_format.h"

namespace pavior {
namespace {

constexpr std::size_t kMostCellBytes = std::size_t{3} << 28;  // of the open cells
constexpr double kDoomedParts = 256;

std::size_t bytes_of(const Cell& cell) {
  return sizeof(Cell) + 256 +
         sizeof(double) * (cell.evidence.models.size() + 2 * cell.evidence.open.size() + 3 * cell.box.size());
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

Strategy::Strategy(const Problem& problem, std::optional<Method> method, Engine& engine)
    : problem_(problem),
      system_(problem.system),
      goals_(problem.goals),
      dimension_(system_.searched),
      prior_(system_.inputs.begin(), system_.inputs.begin() + dimension_),
      engine_(engine),
      portfolio_(system_, method, engine),
      tree_(prior_) {}

Outcome Strategy::run(const OnProgress& on_progress, const Resumption& resumption) {
  resume(resumption.from);
  End end;
  while (!(end = round())) {
    const Totals now = totals();
    on_progress(
        {now.gap(), now.inner + now.boundary, now.boxes, engine_.integrations(), [this] { return checkpoint(); }});
  }
  Outcome outcome = std::move(*end);
  if (resumption.keep_last && outcome.status == Status::kConverged && !goals_.epsilon)
    outcome.checkpoint = checkpoint();
  outcome.tree = tree_.encode(witnesses());
  if (outcome.tree == std::vector{tree::kOutside}) return {Status::kEmpty, {}, outcome.tree};
  if (const auto [volume, cause] = failed_volume(); volume > 0) {
    const Totals now = totals();
    outcome.failed_share = std::min(volume / (now.inner + now.boundary), 1.0);
    outcome.failure = describe(cause);
  }
  return outcome;
}

Strategy::Replacement Strategy::whole_prior() {
  Replacement replacement;
  replacement.cells.push_back(std::make_unique<Cell>());
  Cell& cell = *replacement.cells.back();
  cell.box = prior_;
  cell.tolerance = Portfolio::kFirstTolerance;
  return replacement;
}

std::unique_ptr<Cell> Strategy::child_of(const Cell& parent, Box box, int node) const {
  auto cell = std::make_unique<Cell>();
  cell->box = std::move(box);
  cell->tolerance = parent.next_tolerance();
  cell->node = node;
  cell->family = parent.node;
  return cell;
}

Strategy::End Strategy::examine(Replacement& replacement) {
  std::vector<Cell*> cells;
  for (const auto& cell : replacement.cells) cells.push_back(cell.get());
  std::size_t held = 0;
  for (const Cell* cell : open_) held += bytes_of(*cell);
  if (!open_.empty() && held + held / open_.size() * cells.size() > kMostCellBytes) {
    return Outcome{Status::kBoxLimit,
                   fmt::format("the undecided boxes' models would need more than {} MiB", kMostCellBytes >> 20)};
  }
  // Where splitting no longer shrinks the volume that fails, the model itself may be at fault.
  const double failing = failed_volume().first;
  const bool suspect_model =
      dimension_ == 0 || (cells.size() >= 64 && failing > 0.7 * failed_before_) || doomed_volume_ > 0;
  failed_before_ = failing;
  if (!portfolio_.examine(cells, suspect_model, [this](Cell& cell) { exploit(cell); }))
    return Outcome{Status::kInterrupted};
  return std::nullopt;
}

void Strategy::commit(Replacement& replacement) {
  const std::unordered_set<const Cell*> replaced(replacement.replaced.begin(), replacement.replaced.end());
  std::erase_if(open_, [&](const Cell* cell) { return replaced.contains(cell); });
  for (auto& cell : replacement.cells) {
    if (cell->evidence.kind == Evidence::Kind::kOpen) open_.push_back(cell.get());
    tree_.place(std::move(cell));
  }
  for (const auto& [subtree, leaf] : replacement.grafts) tree_.graft(subtree, leaf);
  update_doomed_volume();
}

double Strategy::share_of_prior(const Box& box) const {
  double share = 1;
  for (int v = 0; v < dimension_; ++v) share *= width(box[v]) / width(prior_[v]);
  return share;
}

void Strategy::update_doomed_volume() {
  doomed_volume_ = 0;
  for (const Cell* cell : open_) doomed_volume_ += cell->doom != Ending::kComplete ? share_of_prior(cell->box) : 0;
}

bool Strategy::is_abandoned(const Cell& cell) const {
  if (cell.doom == Ending::kLost) return true;
  return cell.doom != Ending::kComplete &&
         (dimension_ == 0 || share_of_prior(cell.box) * kDoomedParts <= doomed_volume_);
}

bool Strategy::meets_gap(const Totals& totals) const {
  // The margin covers the difference between these volumes and those of the boxes' rounded faces.
  return goals_.gap && totals.gap() <= *goals_.gap * (1 - 1e-9);
}

bool Strategy::inner_is_possible() const {
  return std::ranges::count_if(system_.observations, [](const Observation& o) { return o.inner.lo >= o.inner.hi; }) <=
         system_.outliers;
}

std::pair<double, Ending> Strategy::failed_volume() const {
  std::map<Ending, double> volumes;
  double total = 0;
  for (const Cell* cell : open_) {
    if (!cell->evidence.failed()) continue;
    const bool stiff = cell->evidence.ending == Ending::kTooManySteps;
    volumes[stiff ? Ending::kTooManySteps : cell->doom] += boundary_volume(*cell);
    total += boundary_volume(*cell);
  }
  if (volumes.size() > 1) volumes.erase(Ending::kComplete);
  const auto main = std::ranges::max_element(volumes, {}, &std::pair<const Ending, double>::second);
  return {total, main == volumes.end() ? Ending::kComplete : main->first};
}

Outcome Strategy::stalled_by_failure() const {
  return {Status::kStalled, fmt::format("on part of the prior {}", describe(failed_volume().second))};
}

}  // namespace pavior
