#include "server/search/turned/piece_refiner.h"

#include "server/search/archive.h"
#include "server/search/bound/settings.h"
#include "server/search/bound/sieve_run.h"
#include "server/search/turned/growth_system.h"

namespace pavior {
namespace {

/// Growth coordinates change slowly, so steps are as long as stability allows, which a higher order hardly helps.
constexpr int kOrderOfGrowth = 6;
/// More steps mean that a ratio blows up.
constexpr double kStepsOfGrowth = 500;
/// To rule a piece out saves about so many integrations. While the sieve costs more, it sees one piece in so many.
constexpr double kRunsOfPiece = 6, kWeightOfPiece = 0.01;
constexpr int kPiecesASample = 48;
/// It adds nothing to polynomials that are sharp at this share of the measurements.
constexpr double kSharpWithoutSieve = 0.95;

}  // namespace

PieceRefiner::PieceRefiner(const System& system)
    : system_(&system), growth_([&system] { return in_growth_coordinates(system); }) {}

// The contraction kernel does that for a box that has got to no observation.
void PieceRefiner::fit_to_boxes(Integrator& integrator, std::span<PieceTask> tasks) const {
  constexpr std::size_t kPiecesAtOnce = 32;
  std::vector<PieceTask*> clipped;
  for (PieceTask& task : tasks) {
    if (std::exchange(task.piece.clipped, false)) clipped.push_back(&task);
  }
  if (clipped.empty()) return;
  const int d = system_->searched;
  const Plan& plan = *integrator.plan(*system_, {.variables = d, .degree = 1, .turned = true, .contracts = true});
  integrator.engine().pool().for_each(static_cast<int>((clipped.size() - 1) / kPiecesAtOnce + 1), [&](int part) {
    const std::span some = std::span(clipped).subspan(part * kPiecesAtOnce,
                                                      std::min(kPiecesAtOnce, clipped.size() - part * kPiecesAtOnce));
    BoxList boxes(plan, some.size());
    for (const PieceTask* task : some)
      boxes.add(task->piece.region.box, 0, task->piece.region.chart, task->piece.region.box);
    std::vector<Report> reports(some.size(), Report{});
    std::vector<double> models(some.size() * models_size(plan)), results(some.size() * result_size(plan));
    integrator.engine().cpu().contract(
        {&plan, static_cast<int>(some.size()), boxes.numbers().data(), models.data(), reports.data(), nullptr},
        results.data());
    for (std::size_t k = 0; k < some.size(); ++k) {
      const std::span result = std::span(results).subspan(k * result_size(plan), result_size(plan));
      std::optional<TurnedBox> region =
          reports[k].ending == Ending::kMisfit ? std::nullopt : contracted_region(some[k]->piece.region, result);
      region ? void(some[k]->piece.region = std::move(*region)) : void(some[k]->cell = -1);
    }
  });
}

// The sieve sees the pieces whose polynomials are vague or end early, for as long as that pays.
void PieceRefiner::thin_out(Inquiry& inquiry, std::vector<PieceTask>& tasks) {
  Integrator& integrator = inquiry.integrator;
  fit_to_boxes(integrator, tasks);
  const bool pays = sieve_yield_ * kRunsOfPiece * piece_cost_ >= sieve_cost_;
  std::vector<PieceTask*> chosen;
  BoxList boxes;
  for (PieceTask& task : tasks) {
    if (task.cell < 0 || task.piece.history.sharp >= kSharpWithoutSieve || !has_sieve(*system_)) continue;
    if (!pays && turn_++ % kPiecesASample != 0) continue;
    chosen.push_back(&task);
    boxes.add_for_sieve(task.piece.region.box, sieve_tolerance(task.piece.region.box, *system_), kInfinity);
  }
  if (!chosen.empty()) {
    const double before = integrator.cost();
    const Integrations results = integrator.run(*system_, kBriefSieve, boxes);
    sieve_cost_ = (integrator.cost() - before) / static_cast<double>(chosen.size());
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      const bool misfit = SieveRun{results, k}.rules_out();
      sieve_yield_ += ((misfit ? 1 : 0) - sieve_yield_) * kWeightOfPiece;
      if (misfit) chosen[k]->cell = -1;
      if (!misfit && has_run(results.reports[k]))
        chosen[k]->piece.region.box = SieveRun{results, k}.contracted(system_->searched);
    }
  }
  std::erase_if(tasks, [](const PieceTask& task) { return task.cell < 0; });
}

void PieceRefiner::refine(Inquiry& inquiry, std::span<PieceTask> tasks) {
  if (tasks.empty()) return;
  const double before = inquiry.integrator.cost();
  for (const bool implicit : {false, true}) integrate(inquiry, implicit, tasks);
  piece_cost_ = (inquiry.integrator.cost() - before) / static_cast<double>(tasks.size());
}

// Every parameter depends on every variable, so a higher degree than the first costs more here than it does for boxes.
Settings PieceRefiner::settings_for(bool implicit, const Experience& experience) const {
  const double stiff_steps = break_even_steps(integrated());
  const bool can_be_implicit = stiff_steps < kInfinity;
  Settings settings = first_settings(integrated(), implicit && can_be_implicit ? Method::kStiff : Method::kPolynomial);
  settings.order = settings.method == Method::kStiff ? stages_for(1)
                   : follows_growth()                ? kOrderOfGrowth
                                                     : experience.lead.order;
  settings.stiff_steps = follows_growth() && can_be_implicit ? std::min(stiff_steps, kStepsOfGrowth) : stiff_steps;
  settings.max_steps = follows_growth() ? kStepsOfGrowth : kFewSteps;
  settings.turned = settings.contracts = true;
  return settings;
}

void PieceRefiner::integrate(Inquiry& inquiry, bool implicit, std::span<PieceTask> tasks) {
  std::vector<PieceTask*> chosen;
  for (PieceTask& task : tasks) {
    if (task.piece.history.implicit == implicit) chosen.push_back(&task);
  }
  if (chosen.empty()) return;
  const Settings settings = settings_for(implicit, inquiry.experience);
  BoxList boxes(*inquiry.integrator.plan(integrated(), settings), chosen.size());
  for (const PieceTask* task : chosen)
    boxes.add(task->piece.region.box, task->piece.history.tolerance, task->piece.region.chart, inquiry.settled);
  const Integrations results = inquiry.integrator.run(integrated(), settings, boxes);
  inquiry.integrator.engine().pool().for_each(static_cast<int>(chosen.size()), [&](int k) {
    PieceTask& task = *chosen[k];
    if (!implicit && results.reports[k].ending == Ending::kStiff) return void(task.piece.history.implicit = true);
    task.result = refined(task.piece, {&results, static_cast<std::size_t>(k)}, integrated());
  });
}

void PieceRefiner::transfer(Archive& archive) { archive(piece_cost_, sieve_cost_, sieve_yield_, turn_); }

}  // namespace pavior
