#include "server/search/portfolio.h"

#include <cmath>
#include <numeric>

#include "kernels/tape/layout.h"
#include "kernels/tape/monomials.h"

namespace pavior {
namespace {

constexpr int kMostVariables = 8;  // with uncertain values; the rest of them widen the remainder
constexpr double kFewSteps = 4000;
constexpr Settings kFaces{.method = Method::kBracket, .order = 1, .max_steps = kFewSteps};
constexpr std::size_t kBatchBytes = 64U << 20;

int degree_for(int variables) {
  constexpr int kDegrees[] = {0, 6, 4, 4, 3};
  return variables < std::ssize(kDegrees) ? kDegrees[variables] : variables <= 16 ? 2 : 1;
}

int output_degree(const System& system, const Settings& settings) {
  return system.searched == 0 || settings.method == Method::kBracket ? 0 : settings.degree;
}

/// Where remainders may be all rounding error.
bool is_tiny(const Box& box) {
  return std::ranges::all_of(box, [](Bounds side) { return width(side) <= 0x1p-16 * std::max(-side.lo, side.hi); });
}

template <class Test>
std::vector<int> those_that(const std::vector<Verdicts>& verdicts, Test test) {
  std::vector<int> chosen;
  for (int i = 0; i < std::ssize(verdicts); ++i) {
    if (std::invoke(test, verdicts[i])) chosen.push_back(i);
  }
  return chosen;
}

}  // namespace

Settings first_settings(const System& system, Method method) {
  const int wide = system.searched + system.uncertain;
  if (method == Method::kBracket) return {method, lay_out(system.rhs, {}, {}).nonlinear ? 8 : 12, 0, 0};
  if (method == Method::kTaylor) return {method, 8, wide, 1};
  // A cooperative system's remainder follows uncertain values nearly as well as further variables would.
  const int variables = wide > kMostVariables && system.cooperative
                            ? system.searched
                            : std::max(system.searched, std::min(wide, kMostVariables));
  // The derivative of a constraint is a long expression, which plain intervals bound poorly.
  return {.method = method,
          .variables = variables,
          .degree = degree_for(variables),
          .thorough = !system.branches.empty() && system.sides.empty()};
}

Portfolio::Portfolio(const System& system, std::optional<Method> method, Engine& engine)
    : system_(system),
      alone_(system.experiments),
      turns_(alone_.size()),
      engine_(engine),
      settings_(first_settings(system, method.value_or(Method::kPolynomial))),
      degree_(output_degree(system, settings_)),
      highest_order_(lay_out(system.rhs, {}, {}).nonlinear ? 10 : 12),
      tables_(system.searched, degree_),
      affine_tables_(system.searched, std::min(degree_, 1)) {
  for (System& experiment : alone_) experiment.outliers = system.outliers;
  std::iota(turns_.begin(), turns_.end(), 0);
  if (method) return;
  helpers_ = {{first_settings(system, Method::kBracket)}, {first_settings(system, Method::kTaylor)}};
  helpers_[0].settings.order = 4;
  helpers_[1].settings.pruning = kPiecewise;
  for (Helper& helper : helpers_) helper.settings.max_steps = kFewSteps;
  settings_.max_steps = kFewSteps;
}

const PackedPlan& Portfolio::plan(const System& system, const Settings& settings) {
  return plans_.try_emplace({&system, settings}, system, settings).first->second;
}

bool Portfolio::examine(std::span<Cell* const> cells, bool suspect_model, const std::function<void(Cell&)>& then) {
  const std::size_t bytes = system_.observations.size() * (tables_.size() + 1) * sizeof(double);
  const std::size_t most = std::clamp<std::size_t>(kBatchBytes / bytes / 8 * 8, 8, 1U << 16);
  for (std::size_t first = 0; first < cells.size() && !engine_.interrupted(); first += most) {
    const std::span<Cell* const> batch = cells.subspan(first, std::min(most, cells.size() - first));
    examine_batch(batch);
    probe(batch, suspect_model);
    if (!engine_.interrupted())
      engine_.pool().for_each(static_cast<int>(batch.size()), [&](int i) { then(*batch[i]); });
  }
  mark_doomed(cells);
  return !engine_.interrupted();
}

Integrations Portfolio::run(const PackedPlan& plan, std::span<Cell* const> cells, std::span<const int> chosen,
                            bool centres) {
  std::vector<double> boxes;
  for (const int i : chosen) {
    for (const Bounds side : cells[i]->box)
      boxes.insert(boxes.end(), {centres ? middle(side) : side.lo, centres ? middle(side) : side.hi});
    // A probe must not mistake its own truncation in time for a limit of the model.
    boxes.push_back(cells[i]->tolerance * (centres ? 0x1p-10 : 1));
  }
  Integrations results = engine_.integrate(plan, boxes);
  cost_ += static_cast<double>(results.steps) * plan.step_cost();
  return results;
}

void Portfolio::examine_batch(std::span<Cell* const> cells) {
  const int count = static_cast<int>(cells.size());
  std::vector<int> all(count);
  std::iota(all.begin(), all.end(), 0);
  const double before = cost_;
  const Integrations results = run(plan(system_, settings_), cells, all, false);
  main_cost_ += cost_ - before;
  main_boxes_ += count;

  std::vector<Verdicts> verdicts(count, Verdicts(system_));
  engine_.pool().for_each(count, [&](int i) { verdicts[i].add({&results, static_cast<std::size_t>(i)}); });
  try_experiments_alone(cells, verdicts, false);
  if (!helpers_.empty()) handle_stiff(cells, verdicts);
  if (!helpers_.empty() && system_.has_corners()) handle_switches(cells, verdicts);
  for (Helper& helper : helpers_) help(helper, cells, verdicts);
  engine_.pool().for_each(count, [&](int i) {
    cells[i]->evidence = verdicts[i].evidence(verdicts[i].size() == tables_.size() ? tables_ : affine_tables_);
  });
  adapt_order(results);
}

void Portfolio::consult(const Settings& settings, std::span<Cell* const> cells, std::span<const int> chosen,
                        std::vector<Verdicts>& verdicts) {
  if (chosen.empty()) return;
  const Integrations results = run(plan(system_, settings), cells, chosen, false);
  for (std::size_t k = 0; k < chosen.size(); ++k) verdicts[chosen[k]].add({&results, k});
}

// One experiment that fails early hides the measurements of all the others.
void Portfolio::try_experiments_alone(std::span<Cell* const> cells, std::vector<Verdicts>& verdicts, bool on_faces) {
  for (auto turn = turns_.begin(); turn != turns_.end(); ++turn) {
    const std::vector<int> chosen = those_that(verdicts, &Verdicts::failed);
    if (chosen.empty()) return;
    const System& experiment = alone_[*turn];
    Settings settings = on_faces ? kFaces : first_settings(experiment, settings_.method);
    settings.max_steps = kFewSteps;
    const Integrations results = run(plan(experiment, settings), cells, chosen, false);
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      if (results.reports[k].ending == Ending::kMisfit) verdicts[chosen[k]].rule_out();
    }
    if (those_that(verdicts, &Verdicts::failed).size() < chosen.size()) std::rotate(turns_.begin(), turn, turn + 1);
  }
}

// A wide prior is often stiff only where it does not fit. Implicit steps on faces rule that out cheaply, and only what
// they leave is worth many explicit steps. Stiff cells may also grow too wide first, so once a single point has been
// stiff, all that fail get those steps.
void Portfolio::handle_stiff(std::span<Cell* const> cells, std::vector<Verdicts>& verdicts) {
  const auto stiff = [](const Verdicts& v) { return v.failed() && v.ending() == Ending::kTooManySteps; };
  const auto suspect = [&](const Verdicts& v) { return stiff(v) || (met_stiffness_ && v.failed()); };
  if (std::ranges::any_of(verdicts, suspect)) try_experiments_alone(cells, verdicts, true);
  consult(kFaces, cells, those_that(verdicts, suspect), verdicts);
  Settings patient = settings_;
  patient.max_steps = Settings{}.max_steps;
  patient.order = std::max(patient.order, Settings{}.order);  // or a low order would pass for stiffness
  const std::vector<int> chosen = those_that(verdicts, stiff);
  for (const int i : chosen) verdicts[i] = Verdicts(system_);
  consult(patient, cells, chosen, verdicts);
}

// Across a jump both methods are of first order, but `taylor` loses less, and nothing while solutions slide. At a
// kink it needs no derivative, so only it gets past a root at zero.
void Portfolio::handle_switches(std::span<Cell* const> cells, std::vector<Verdicts>& verdicts) {
  const std::vector<int> chosen = those_that(verdicts, [this](const Verdicts& v) {
    const bool jumps = system_.discontinuous && v.kind() == Evidence::Kind::kOpen && v.on_switch() > 0;
    return jumps || (v.failed() && v.ending() == Ending::kSingular);
  });
  for (const int i : chosen) verdicts[i] = Verdicts(system_);
  consult(first_settings(system_, Method::kTaylor), cells, chosen, verdicts);
}

// Deciding a failed cell saves the integrations of its descendants. A helper may spend what it has saved, and a small
// share of the main method's cost on trying.
void Portfolio::help(Helper& helper, std::span<Cell* const> cells, std::vector<Verdicts>& verdicts) {
  constexpr double kDescendants = 8, kTrialShare = 0.03;
  const double credit =
      helper.decided * kDescendants * main_cost_ / main_boxes_ + kTrialShare * main_cost_ - helper.spent;
  std::vector<int> chosen = those_that(verdicts, &Verdicts::failed);
  if (chosen.empty() || credit <= 0) return;
  const PackedPlan& packed = plan(system_, helper.settings);
  const double each = packed.step_cost() * main_cost_ / main_boxes_ / plan(system_, settings_).step_cost();
  const auto affordable = static_cast<std::size_t>(std::min(credit / each, 1e9));
  if (affordable < std::min<std::size_t>(chosen.size(), 4)) return;
  chosen.resize(std::min(chosen.size(), (affordable + 7) / 8 * 8));

  const double before = cost_;
  consult(helper.settings, cells, chosen, verdicts);
  helper.spent += cost_ - before;
  for (const int i : chosen) helper.decided += verdicts[i].kind() == Evidence::Kind::kOpen ? 0 : 1;
}

// A cell's centre shows what splitting cannot cure: a model that fails even at a point, and the remainder that
// uncertain values and rounding leave.
void Portfolio::probe(std::span<Cell* const> cells, bool suspect_model) {
  std::vector<int> failed, blurred;
  for (int i = 0; i < std::ssize(cells); ++i) {
    if (cells[i]->evidence.kind != Evidence::Kind::kOpen) continue;
    if (cells[i]->evidence.failed() && suspect_model) failed.push_back(i);
    if (!cells[i]->evidence.failed() && (system_.is_uncertain() || is_tiny(cells[i]->box))) blurred.push_back(i);
  }
  const auto read = [&](const System& system, const Settings& settings, const std::vector<int>& chosen) {
    const Integrations results = run(plan(system, settings), cells, chosen, true);
    for (std::size_t k = 0; k < chosen.size(); ++k) add_probe(cells[chosen[k]]->evidence, {&results, k});
  };
  const bool plain = system_.uncertain == 0 && settings_.method == Method::kPolynomial;
  Settings at_point = plain ? Settings{.thorough = settings_.thorough} : settings_;
  at_point.order = std::max(settings_.order, Settings{}.order);
  at_point.give_up = !plain;
  if (!failed.empty()) read(system_, at_point, failed);
  for (const int i : failed) met_stiffness_ |= cells[i]->evidence.centre == Ending::kTooManySteps;
  std::erase_if(failed, [&](int i) { return cells[i]->evidence.centre != Ending::kSingular; });
  if (!failed.empty() && !helpers_.empty() && system_.has_corners())
    read(system_, first_settings(system_, Method::kTaylor), failed);
  if (blurred.empty()) return;
  if (lenient_.stops.empty()) {
    lenient_ = system_;
    lenient_.outliers = static_cast<int>(system_.observations.size());
  }
  read(lenient_, settings_, blurred);
}

// Steps that the observations keep short need less order; many steps between observations call for more.
void Portfolio::adapt_order(const Integrations& results) {
  double demand = 0, complete = 0;
  for (const Report& report : results.reports) {
    if (report.ending != Ending::kComplete) continue;
    demand += report.demand;
    ++complete;
  }
  if (complete == 0 || settings_.method != Method::kPolynomial) return;
  const double per_stop = demand / complete / static_cast<double>(system_.stops.size());
  if (per_stop < 0.4) settings_.order = std::max(settings_.order - 1, 3);
  if (per_stop > 1.0) settings_.order = std::min(settings_.order + (per_stop > 4 ? 4 : 1), highest_order_);
}

}  // namespace pavior
