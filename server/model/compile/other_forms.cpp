#include "server/model/compile/other_forms.h"

#include "kernels/arithmetic/float_mode.h"
#include "server/model/compile/emit.h"
#include "server/model/compile/fluxes.h"
#include "server/model/compile/reciprocals.h"
#include "server/model/growth/growth_coordinates.h"

namespace pavior {
namespace {

/// A model in a graph of its own, with what its system says of the inputs.
struct LoneModel {
  LoneModel(const Graph& from, ExplicitModel given, const System& system) : model(std::move(given)) {
    std::vector<Expr> roots;
    const std::array lists{&model.initial, &model.rates, &model.outputs, &model.dosed};
    for (const std::vector<Expr>* list : lists) roots.insert(roots.end(), list->begin(), list->end());
    roots = graph.copy(from, roots, [&](const Graph::Node& leaf) {
      return leaf.op == Op::kState ? graph.state(leaf.a) : leaf.op == Op::kInput ? graph.input(leaf.a) : graph.time();
    });
    auto next = roots.begin();
    for (std::vector<Expr>* list : lists) std::ranges::generate(*list, [&] { return *next++; });
    inputs.inputs = system.inputs;
    inputs.scheduled = system.scheduled;
    inputs.predictors = system.predictors;
    inputs.start = system.start;
  }

  Graph graph;
  ExplicitModel model;
  System inputs;
};

std::vector<System> growth_system(Graph& graph, const ExplicitModel& written, const System& inputs) {
  const std::optional<GrowthModel> model = in_growth_coordinates(graph, written, inputs);
  if (!model) return {};
  const auto n = static_cast<int>(model->rates.size());
  const std::vector<Expr> rates = without_exponential_divisors(graph, model->rates);
  Derivatives derivatives(graph);
  System growth;
  growth.rhs = emit(graph, n, rates, partials_of(graph, derivatives, rates, n, 0));
  find_fluxes(graph, rates, growth);
  growth.initial = emit(graph, 0, without_exponential_divisors(graph, model->initial), {});
  growth.outputs = emit(graph, n, without_exponential_divisors(graph, model->outputs), {});
  growth.gives_logarithm = model->gives_logarithm;
  return {std::move(growth)};
}

/// Each works on a copy, so that it does not matter which is compiled first. A model at the limit of size does without.
template <class Form, class Compile>
Deferred<Form> deferred(const std::shared_ptr<const LoneModel>& lone, Compile compile) {
  return Deferred<Form>([lone, compile]() -> Form {
    const RoundToNearest mode;
    try {
      LoneModel own(lone->graph, lone->model, lone->inputs);
      return compile(own.graph, own.model, own.inputs);
    } catch (const GraphError&) {
      return {};
    }
  });
}

}  // namespace

void offer_other_forms(const Graph& graph, ExplicitModel model, System& system) {
  const auto lone = std::make_shared<const LoneModel>(graph, std::move(model), system);
  system.sieve = deferred<SieveSystem>(lone, sieve_system);
  if (!system.has_corners()) system.growth = deferred<std::vector<System>>(lone, growth_system);
}

}  // namespace pavior
