#include "server/model/stages/build_model.h"

#include "server/model/equations/implicit.h"
#include "server/model/equations/solvability.h"
#include "server/model/stages/doses.h"
#include "server/model/stages/jumps.h"
#include "server/model/stages/quantities.h"
#include "server/model/stages/steady_state.h"
#include "server/model/stages/variables.h"

namespace pavior {
namespace {

void resolve_names(Draft& draft) {
  Model& model = draft.model;
  model.scope.resolve();
  require_constant_in_time(model, draft.job.constants(), model.scope);
}

void form_residuals(Draft& draft) { draft.residuals = residuals_in(draft, draft.model.scope); }

void close_powers(Draft& draft) {
  Model& model = draft.model;
  std::vector<Powers::State> described = explicit_rates(model, draft.residuals);
  for (const Dosing& dosing : draft.dosings) described[dosing.state].additions.push_back(dosing.value);
  for (int i = 0; i < model.first_algebraic(); ++i) {
    if (model.states[i].initial >= 0) described[i].additions.push_back(model.states[i].initial);
  }
  model.powers.describe(std::move(described));
  for (Residual& residual : draft.residuals) residual.value = model.powers.closed_at_zero(residual.value);
}

void find_rates(Draft& draft) {
  Model& model = draft.model;
  solve_for_rates(model, draft.residuals);
  const auto n = static_cast<int>(model.variables.size());
  for (int i = 0; i < n; ++i) {
    model.meanings[model.graph.state(i)] = model.graph.state(i);
    model.meanings[model.graph.state(n + i)] = model.states[i].rate;
  }
}

void require_initial_values(Draft& draft) {
  for (const State& state : draft.model.states) {
    if (state.initial < 0)
      throw InputError(state.place, in_quotes(state.name) + " has no initial value; add it under [initial]");
  }
}

void require_given_values_used(Draft& draft) {
  if (!draft.at || draft.at->empty()) return;
  const auto& [name, given] = *draft.at->begin();
  throw InputError(given.second, in_quotes(name) + " is not a parameter or an uncertain value of this job");
}

constexpr void (*kModelStages[])(Draft&) = {
    // Every name gets its meaning.
    declare_quantities, read_statements, declare_variables, declare_definitions, offer_steady_state, resolve_names,
    // The equations, over the job's own variables.
    form_residuals, read_doses, add_infusions, set_initial_values, close_powers, find_rates, require_initial_values,
    // The states that the kernels integrate.
    remove_jumps, add_steady_unknowns, require_given_values_used};

}  // namespace

std::unique_ptr<Model> build_model(const v1::Job& job, const std::vector<v1::Quantity>* at) {
  auto model = std::make_unique<Model>();
  model->t0 = job.has_t0() ? decimal_of(job.t0()) : 0;
  model->file = {job.file()};
  Draft draft{job, *model};
  if (at != nullptr) {
    draft.at.emplace();
    for (const v1::Quantity& q : *at) (*draft.at)[q.name().text()] = {decimal_of(q.expression()), place_of(q.name())};
  }
  try {
    for (const auto stage : kModelStages) stage(draft);
    require_solvable(*model);
  } catch (const GraphError& error) {
    throw InputError(model->file, error.what());
  }
  return model;
}

}  // namespace pavior
