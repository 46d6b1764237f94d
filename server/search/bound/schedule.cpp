#include "server/search/bound/schedule.h"

#include "server/search/archive.h"
#include "server/search/bounders/centre_probe.h"
#include "server/search/bounders/corners.h"
#include "server/search/bounders/degree_trials.h"
#include "server/search/bounders/fallback.h"
#include "server/search/bounders/fast_exchange.h"
#include "server/search/bounders/lead.h"
#include "server/search/bounders/many_steps.h"
#include "server/search/bounders/sieve.h"
#include "server/search/bounders/switch_cuts.h"
#include "server/search/bounders/turned_boxes.h"

namespace pavior {
namespace {

/// Boxes need little accuracy, and the fastest rate limits the steps about in proportion to the order.
constexpr int kOrderOfLinearBracket = 5;
/// Variables. With fewer the degree is high already, and with more the next one is out of reach.
constexpr int kFewestAdapted = 4, kMostAdapted = 10;

Settings fallback_settings(const System& system, Method method) {
  Settings settings = first_settings(system, method);
  if (method == Method::kBracket) settings.order = 4;
  if (method == Method::kTaylor) settings.pruning = kPiecewise;
  settings.max_steps = kFewSteps;
  return settings;
}

/// A new method is a line in this list.
Bounders usual_bounders(const System& system, bool any_method, BoxSizes sizes) {
  Bounders list;
  const auto add = [&]<class Part>(Part part) -> Part& {
    return static_cast<Part&>(*list.emplace_back(std::make_unique<Part>(std::move(part))));
  };
  add(Lead(system));
  if (any_method) add(ImplicitSteps());
  if (any_method && sizes == BoxSizes::kAny) add(FastExchange());
  if (any_method && sizes == BoxSizes::kAny && TurnedBoxes::suits(system)) add(TurnedBoxes(system));
  if (any_method && sizes == BoxSizes::kAny && system.searched > 0 && system.sieve.is_offered()) add(SieveTrials());
  ExperimentsAlone& alone = add(ExperimentsAlone(system));
  if (any_method) {
    add(ManySteps(alone));
    if (system.has_corners()) add(Corners());
    add(Fallback("bracket as a fallback", fallback_settings(system, Method::kBracket)));
    add(Fallback("taylor as a fallback", fallback_settings(system, Method::kTaylor)));
  }
  if (sizes == BoxSizes::kAny) add(CentreProbe(any_method));
  if (const Settings lead = first_settings(system, Method::kPolynomial);
      any_method && sizes == BoxSizes::kAny && lead.variables >= kFewestAdapted && lead.variables <= kMostAdapted)
    add(DegreeTrials(lead.degree));
  if (SwitchCuts cuts(system); sizes == BoxSizes::kAny && cuts.applies()) add(std::move(cuts));
  return list;
}

/// Where a single point could not be integrated, its siblings that fail most likely do so for the same reason.
void mark_breakdowns(std::span<Cell* const> cells) {
  std::map<int, Ending> families;
  for (const Cell* cell : cells) {
    if (cell->evidence.centre_failed()) families.emplace(cell->family, cell->evidence.centre);
  }
  for (Cell* cell : cells) {
    const auto found = families.find(cell->family);
    if (found != families.end() && cell->evidence.failed()) cell->breakdown = found->second;
    if (cell->evidence.failed() && cell->evidence.ending == Ending::kLost) cell->breakdown = Ending::kLost;
  }
}

}  // namespace

BounderSchedule::BounderSchedule(const Criterion& criterion, std::optional<Method> method, Engine& engine,
                                 Ledger& ledger, BoxSizes sizes)
    : criterion_(criterion),
      ledger_(ledger),
      integrator_(engine),
      shelf_(criterion.system().searched),
      experience_{first_settings(criterion.system(), method.value_or(Method::kPolynomial))},
      bounders_(usual_bounders(criterion.system(), !method, sizes)) {
  // On a box around one vector, the terms of the second degree are below rounding.
  if (sizes == BoxSizes::kPoints && !criterion.system().is_uncertain())
    experience_.lead.degree = std::min(experience_.lead.degree, 1);
  if (method == Method::kBracket && sizes == BoxSizes::kAny &&
      PackedPlan(criterion.system(), experience_.lead)->linear_bracket)
    experience_.lead.order = kOrderOfLinearBracket;
  if (method) return;
  experience_.lead.max_steps = kFewSteps;
  experience_.lead.stiff_steps = break_even_steps(criterion.system());
}

int BounderSchedule::degree() const { return output_degree(criterion_.system(), experience_.lead); }

bool BounderSchedule::bound(std::span<Cell* const> cells, bool suspect_model, const std::function<void(Cell&)>& then,
                            const Box& settled) {
  Engine& engine = integrator_.engine();
  const std::size_t most = most_boxes_of_batch(criterion_.system(), degree());
  for (std::size_t first = 0; first < cells.size() && !engine.interrupted(); first += most) {
    const std::span<Cell* const> batch = cells.subspan(first, std::min(most, cells.size() - first));
    bound_batch(batch, suspect_model, settled);
    engine.pool().for_each(static_cast<int>(batch.size()), [&](int i) {
      if (!engine.interrupted()) then(*batch[i]);
    });
  }
  mark_breakdowns(cells);
  return !engine.interrupted();
}

void BounderSchedule::bound_batch(std::span<Cell* const> cells, bool suspect_model, const Box& settled) {
  Inquiry inquiry{criterion_.system(), integrator_, experience_, cells, {}, suspect_model, settled};
  inquiry.findings.assign(cells.size(), CellFindings(criterion_, shelf_));
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (cells[i]->respite > 0 || cells[i]->stays_whole) inquiry.findings[i].defer();
  }
  for (const auto& bounder : bounders_) charge(*bounder, &Bounder::bound, inquiry);
  integrator_.engine().pool().for_each(static_cast<int>(cells.size()),
                                       [&](int i) { cells[i]->evidence = inquiry.findings[i].evidence(); });
  for (const auto& bounder : bounders_) charge(*bounder, &Bounder::review, inquiry);
}

void BounderSchedule::charge(Bounder& bounder, void (Bounder::*step)(Inquiry&), Inquiry& inquiry) {
  const auto still_open = [&] { return std::ranges::count_if(inquiry.findings, &CellFindings::is_open); };
  const std::int64_t calls = integrator_.engine().integrations(), open = still_open();
  const double before = cost();
  (bounder.*step)(inquiry);
  ledger_.account(bounder.name())
      .add(integrator_.engine().integrations() - calls, cost() - before, open - still_open());
}

void BounderSchedule::transfer(Archive& archive) {
  double spent = cost();
  archive(experience_, spent);
  integrator_.set_cost(spent);
  for (const auto& bounder : bounders_) bounder->transfer(archive);
}

void BounderSchedule::transfer(Archive& archive, Evidence& e) const {
  int size = e.tables == nullptr ? 0 : e.tables->size();
  archive(size, e.kind, e.spare, e.unknown, e.open, e.models, e.influence, e.truncation, e.deferred, e.feasible,
          e.ending, e.centre);
  e.tables = size == 0 ? nullptr : &shelf_.of_size(size);
}

}  // namespace pavior
