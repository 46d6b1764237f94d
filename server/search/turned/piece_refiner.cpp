#include "server/search/turned/piece_refiner.h"

#include "server/search/archive.h"
#include "server/search/bound/settings.h"
#include "server/search/bounders/sieve_run.h"
#include "server/search/turned/growth_system.h"

namespace pavior {
namespace {

/// Growth coordinates change slowly, so steps are as long as stability allows, which a higher order hardly helps.
constexpr int kOrderOfGrowth = 6;
/// More steps mean that a ratio blows up.
constexpr double kStepsOfGrowth = 500;
/// To rule a piece out saves about so many integrations. While the sieve costs more, it sees one piece in so many.
constexpr double kRunsOfPiece = 6, kWeightOfPiece = 0.01;
constexpr int kPiecesASample = 16;
/// It adds nothing to polynomials that are sharp at this share of the measurements.
constexpr double kSharpWithoutSieve = 0.95;

}  // namespace

PieceRefiner::PieceRefiner(const System& system)
    : system_(&system),
      growth_([&system] { return in_growth_coordinates(system); }),
      shelf_(std::make_unique<TableShelf>(system.searched)) {}

// The sieve sees the pieces whose polynomials are vague or end early, for as long as that pays.
void PieceRefiner::thin_out(Inquiry& inquiry, std::vector<PieceTask>& tasks) {
  Integrator& integrator = inquiry.integrator;
  integrator.engine().pool().for_each(static_cast<int>(tasks.size()), [&](int k) {
    if (tasks[k].piece.clipped && !fit_to_box(tasks[k].piece, *shelf_)) tasks[k].cell = -1;
  });
  const bool pays = sieve_yield_ * kRunsOfPiece * piece_cost_ >= sieve_cost_;
  std::vector<PieceTask*> chosen;
  BoxList boxes;
  for (PieceTask& task : tasks) {
    if (task.cell < 0 || task.piece.history.sharp >= kSharpWithoutSieve || system_->sieve->outputs.results.empty())
      continue;
    if (!pays && turn_++ % kPiecesASample != 0) continue;
    chosen.push_back(&task);
    boxes.add(task.piece.region.box, sieve_tolerance(task.piece.region.box, *system_));
  }
  if (!chosen.empty()) {
    const double before = integrator.cost();
    const Integrations results = integrator.run(*system_, {.method = Method::kSieve}, boxes);
    sieve_cost_ = (integrator.cost() - before) / static_cast<double>(chosen.size());
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      const bool misfit = SieveRun{results, k}.rules_out();
      sieve_yield_ += ((misfit ? 1 : 0) - sieve_yield_) * kWeightOfPiece;
      const bool ran = results.reports[k].ending != Ending::kLost && results.reports[k].ending != Ending::kInterrupted;
      if (misfit) chosen[k]->cell = -1;
      if (ran && !misfit) chosen[k]->piece.region.box = SieveRun{results, k}.contracted(system_->searched);
    }
  }
  std::erase_if(tasks, [](const PieceTask& task) { return task.cell < 0; });
}

void PieceRefiner::refine(Inquiry& inquiry, std::span<PieceTask> tasks) {
  if (tasks.empty()) return;
  const double before = inquiry.integrator.cost();
  const std::size_t most = most_boxes_of_batch(integrated(), first_settings(integrated(), Method::kPolynomial).degree);
  const std::size_t size = tasks.size() / ((tasks.size() + most - 1) / most) + 1;
  for (std::size_t first = 0; first < tasks.size(); first += size) {
    for (const bool implicit : {false, true})
      integrate(inquiry, implicit, tasks.subspan(first, std::min(size, tasks.size() - first)));
  }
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
  settings.turned = true;
  return settings;
}

void PieceRefiner::integrate(Inquiry& inquiry, bool implicit, std::span<PieceTask> tasks) {
  std::vector<PieceTask*> chosen;
  BoxList boxes;
  for (PieceTask& task : tasks) {
    if (task.piece.history.implicit != implicit) continue;
    chosen.push_back(&task);
    boxes.add(task.piece.region.box, task.piece.history.tolerance, task.piece.region.chart);
  }
  if (chosen.empty()) return;
  const Integrations results = inquiry.integrator.run(integrated(), settings_for(implicit, inquiry.experience), boxes);
  inquiry.integrator.engine().pool().for_each(static_cast<int>(chosen.size()), [&](int k) {
    PieceTask& task = *chosen[k];
    if (!implicit && results.reports[k].ending == Ending::kStiff) return void(task.piece.history.implicit = true);
    task.result = refined(task.piece, {&results, static_cast<std::size_t>(k)}, integrated(), *shelf_, inquiry.settled);
  });
}

void PieceRefiner::transfer(Archive& archive) { archive(piece_cost_, sieve_cost_, sieve_yield_, turn_); }

}  // namespace pavior
