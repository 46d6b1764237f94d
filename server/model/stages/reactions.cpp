#include "server/model/stages/reactions.h"

#include <fmt/core.h>

#include <memory>

#include "server/model/expression/derivatives.h"

namespace pavior {
namespace {

using Participants = std::vector<Reaction::Participant>;
using Sizes = std::map<std::string, Formula>;  ///< of the compartments, by species

Sizes sizes_by_species(const Statements& statements) {
  Sizes sizes;
  for (const Compartment& compartment : statements.compartments) {
    for (const Name& name : compartment.species) {
      if (!sizes.try_emplace(name.text, compartment.size).second)
        throw InputError(name.place, in_quotes(name.text) + " is in a compartment already");
    }
  }
  return sizes;
}

class RateOfReaction {
 public:
  RateOfReaction(const Reaction& reaction, const Sizes& sizes, Scope& scope)
      : reaction_(reaction), sizes_(sizes), scope_(scope), graph_(scope.graph()) {}

  Expr net() const {
    const std::vector<Formula>& rates = reaction_.rates;
    if (reaction_.reversible && rates.size() == 1) {
      if (reaction_.whole_rate || names_any(rates[0], reaction_.reactants) || names_any(rates[0], reaction_.products))
        return scope_.evaluate(rates[0]);
      throw InputError(rates[0].place,
                       "'<->' needs two rate constants, as in 'A <-> B: kf, kr'; for a net rate, write '<=>'");
    }
    const Expr forward = one_way(rates[0], reaction_.reactants, reaction_.products);
    return rates.size() == 1 ? forward
                             : graph_.subtract(forward, one_way(rates[1], reaction_.products, reaction_.reactants));
  }

 private:
  bool names_any(const Formula& formula, const Participants& side) const {
    const std::set<std::string_view> names = scope_.names_behind(formula);
    return std::ranges::any_of(
        side, [&](const auto& participant) { return names.contains(name_in(participant.species).text); });
  }

  /// -1 if none of them is in a compartment.
  Expr common_size(const Participants& side) const {
    Expr size = -1;
    for (const Reaction::Participant& participant : side) {
      const auto found = sizes_.find(name_in(participant.species).text);
      if (found == sizes_.end()) continue;
      const Expr own = scope_.evaluate(found->second);
      if (size >= 0 && own != size) {
        throw InputError(
            reaction_.place,
            "mass action needs its species in one compartment; write '=>' and the whole rate, as an amount per time");
      }
      size = own;
    }
    return size;
  }

  Expr one_way(const Formula& formula, const Participants& from, const Participants& to) const {
    Expr rate = scope_.evaluate(formula);
    if (reaction_.whole_rate || names_any(formula, from)) return rate;
    const Expr size = common_size(from.empty() ? to : from);
    const bool on_states =
        std::ranges::any_of(graph_.reachable({&rate, 1}), [&](Expr e) { return graph_[e].op == Op::kState; });
    if (on_states && (!from.empty() || size >= 0)) {
      throw InputError(formula.place,
                       "this depends on states but on no reactant, so it could be a rate constant or the whole rate; "
                       "write '=>' and the whole rate");
    }
    for (const Reaction::Participant& reactant : from) {
      const Expr species = scope_.evaluate(reactant.species);
      rate = graph_.multiply(rate, graph_.power(species, scope_.evaluate(reactant.coefficient)));
    }
    return size < 0 ? rate : graph_.multiply(rate, size);
  }

  const Reaction& reaction_;
  const Sizes& sizes_;
  Scope& scope_;
  Graph& graph_;
};

/// In terms of the derivatives of the states.
Expr growth_of(const Model& model, Graph& graph, Expr size, const Place& place) {
  const auto n = static_cast<int>(model.variables.size());
  const auto varies = [&](Expr e) {
    return graph[e].op == Op::kState || graph[e].op == Op::kTime || model.schedule_of(graph[e]) != nullptr;
  };
  for (const Expr e : graph.reachable({&size, 1})) {
    const Graph::Node& node = graph[e];
    const Schedule* schedule = model.schedule_of(node);
    if ((schedule != nullptr && schedule->jumps) || (node.op == Op::kState && node.a >= n) ||
        (node.op == Op::kSwitch && std::ranges::any_of(graph.reachable({&node.c, 1}), varies))) {
      throw InputError(place,
                       "the size of a compartment may not jump, nor hold a derivative; write its species as amounts");
    }
  }
  Derivatives derivatives(graph);
  std::vector<std::pair<Expr, Rational>> terms;
  for (const auto& [leaf, slope] : derivatives.of(size)) {
    if (graph[leaf].op == Op::kTime) terms.emplace_back(slope, 1);
    if (graph[leaf].op == Op::kState) terms.emplace_back(graph.multiply(slope, graph.state(n + graph[leaf].a)), 1);
  }
  return graph.linear(0, terms);
}

}  // namespace

void define_reaction_rates(Draft& draft) {
  const auto sizes = std::make_shared<const Sizes>(sizes_by_species(draft.statements));
  for (const Reaction& reaction : draft.statements.reactions) {
    if (!reaction.name) continue;
    std::vector<const Formula*> formulas;
    for (const Formula& rate : reaction.rates) formulas.push_back(&rate);
    for (const Participants* side : {&reaction.reactants, &reaction.products}) {
      for (const Reaction::Participant& participant : *side) {
        if (reaction.whole_rate) break;
        formulas.insert(formulas.end(), {&participant.species, &participant.coefficient});
        if (const auto size = sizes->find(name_in(participant.species).text); size != sizes->end())
          formulas.push_back(&size->second);
      }
    }
    draft.model.scope.define(*reaction.name, "a reaction", formulas,
                             [reaction, sizes](Scope& scope) { return RateOfReaction(reaction, *sizes, scope).net(); });
  }
}

std::vector<Residual> species_balances(const Draft& draft, Scope& scope) {
  const Model& model = draft.model;
  Graph& graph = scope.graph();
  const Sizes sizes = sizes_by_species(draft.statements);
  std::map<std::string, std::vector<std::pair<Expr, Rational>>> flows;
  for (const Reaction& reaction : draft.statements.reactions) {
    const Expr rate = RateOfReaction(reaction, sizes, scope).net();
    for (const auto& [side, sign] : {std::pair(&reaction.reactants, -1), std::pair(&reaction.products, 1)}) {
      for (const Reaction::Participant& participant : *side) {
        scope.evaluate(participant.species);  // refuses an unknown boundary species
        const Expr flow = graph.multiply(scope.evaluate(participant.coefficient), rate);
        if (!participant.boundary) flows[name_in(participant.species).text].emplace_back(flow, sign);
      }
    }
  }
  std::vector<Residual> residuals;
  for (const int i : draft.species) {
    const State& state = model.states[i];
    const Expr species = graph.state(i), derivative = graph.state(static_cast<int>(model.variables.size()) + i);
    const Expr inflow = graph.linear(0, flows[state.name]);
    const auto compartment = sizes.find(state.name);
    if (compartment == sizes.end()) {
      residuals.push_back({graph.subtract(derivative, inflow), state.place});
      continue;
    }
    const Place& place = compartment->second.place;
    const Expr size = scope.evaluate(compartment->second);
    if (graph.is_zero(size)) throw InputError(place, "a compartment cannot have the size 0");
    const Expr gain = graph.subtract(inflow, graph.multiply(species, growth_of(model, graph, size, place)));
    residuals.push_back({graph.subtract(derivative, graph.divide(gain, size)), state.place,
                         graph.subtract(graph.multiply(size, derivative), gain), graph.multiply(size, species)});
  }
  return residuals;
}

}  // namespace pavior
