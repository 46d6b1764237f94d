#include "server/model/stages/variables.h"

#include <fmt/core.h>

#include "server/model/limits.h"
#include "server/model/stages/quantities.h"
#include "server/model/stages/reactions.h"

namespace pavior {
namespace {

bool is_among(const google::protobuf::RepeatedPtrField<v1::Quantity>& quantities, std::string_view name) {
  return std::ranges::any_of(quantities, [&](const v1::Quantity& q) { return q.name().text() == name; });
}

bool is_definition(const Draft& draft, const Equation& equation) {
  return equation.left.is_single(Item::Kind::kName) && !is_among(draft.job.algebraic(), name_in(equation.left).text);
}

std::vector<Name> primed_names(const Formula& formula) {
  std::vector<Name> names;
  for (const Item& item : formula.items) {
    if (item.kind == Item::Kind::kPrimed) names.push_back({std::string(formula.word(item)), formula.place_of(item)});
  }
  return names;
}

/// Then dx/dt is a quotient.
bool has_name_dt(const Draft& draft) {
  const auto is_dt = [](const Name& name) { return name.text == "dt"; };
  const auto declares = [&](const Equation& equation) {
    return (is_definition(draft, equation) && is_dt(name_in(equation.left))) ||
           std::ranges::any_of(primed_names(equation.left), is_dt) ||
           std::ranges::any_of(primed_names(equation.right), is_dt);
  };
  return !draft.model.scope.role_of("dt").empty() || is_among(draft.job.algebraic(), "dt") ||
         std::ranges::any_of(draft.statements.equations, declares);
}

void add_variable(Model& model, const Name& name, std::string_view role) {
  model.scope.declare(name, role, model.add_state({name.text, name.place}));
  model.variables.push_back(name.text);
}

// A name in a reaction or a compartment is a species, unless something else gives its value.
void declare_species(Draft& draft) {
  std::set<std::string> defined, with_equation;
  for (const v1::Quantity& q : draft.job.algebraic()) defined.insert(q.name().text());
  for (const Equation& equation : draft.statements.equations) {
    if (is_definition(draft, equation)) defined.insert(name_in(equation.left).text);
    for (const Name& name : primed_names(equation.left)) with_equation.insert(name.text);
  }
  const auto add = [&](const Name& name) {
    if (defined.contains(name.text) || !draft.model.scope.role_of(name.text).empty()) return;
    draft.species.push_back(static_cast<int>(draft.model.states.size()));
    add_variable(draft.model, name, "a species");
  };
  for (const Reaction& reaction : draft.statements.reactions) {
    for (const auto* side : {&reaction.reactants, &reaction.products}) {
      for (const Reaction::Participant& participant : *side) {
        if (participant.boundary) continue;
        const Name name = name_in(participant.species);
        if (with_equation.contains(name.text)) {
          throw InputError(name.place,
                           fmt::format("'{0}' has an equation of its own: remove that, or write ${0} if this "
                                       "reaction does not change it",
                                       name.text));
        }
        add(name);
      }
    }
  }
  for (const Compartment& compartment : draft.statements.compartments) {
    for (const Name& name : compartment.species) {
      if (!with_equation.contains(name.text)) add(name);
    }
  }
}

void declare_algebraic(Model& model, const v1::Quantity& q) {
  const Name name = name_of(q.name());
  if (!q.has_range())
    throw InputError(name.place, "an algebraic variable needs a range [lo, hi] around its value at t0");
  if (model.branches.size() == limits::kBlock)
    throw InputError(name.place, fmt::format("a job may have at most {} algebraic variables", limits::kBlock));
  add_variable(model, name, "an algebraic variable");
  model.states.back().initial = model.graph.number(0);
  model.branches.push_back(enclosed_range(q));
}

}  // namespace

void read_statements(Draft& draft) {
  const auto read = [&](bool leibniz) {
    draft.statements = {};
    for (const v1::Text& text : draft.job.equations())
      parse_statements(text.text(), place_of(text), leibniz, draft.statements);
  };
  const bool quotients = has_name_dt(draft);
  read(!quotients);
  if (!quotients && has_name_dt(draft)) read(false);
  const Statements& all = draft.statements;
  if (all.equations.empty() && all.functions.empty() && all.reactions.empty() && all.compartments.empty() &&
      draft.job.constants().empty())
    throw InputError(draft.model.file, "the job has no equations");
}

void declare_variables(Draft& draft) {
  Model& model = draft.model;
  declare_species(draft);
  std::set<std::string> seen(model.variables.begin(), model.variables.end());
  for (const Equation& equation : draft.statements.equations) {
    for (const Formula* side : {&equation.left, &equation.right}) {
      for (const Name& name : primed_names(*side)) {
        if (seen.insert(name.text).second) add_variable(model, name, "a state");
      }
    }
  }
  for (const v1::Quantity& q : draft.job.algebraic()) declare_algebraic(model, q);
  for (int i = 0; i < model.first_algebraic(); ++i)
    model.scope.declare_derivative(model.variables[i], model.graph.state(static_cast<int>(model.states.size()) + i));
}

void declare_definitions(Draft& draft) {
  Scope& scope = draft.model.scope;
  for (const Equation& equation : draft.statements.equations) {
    if (is_definition(draft, equation)) scope.define(name_in(equation.left), "defined", equation.right);
  }
  for (const FunctionDefinition& function : draft.statements.functions) scope.define(function);
  define_reaction_rates(draft);
}

std::vector<Residual> residuals_in(const Draft& draft, Scope& scope) {
  std::vector<Residual> residuals = species_balances(draft, scope);
  for (const Equation& equation : draft.statements.equations) {
    if (is_definition(draft, equation)) continue;
    const Expr left = scope.evaluate(equation.left);
    residuals.push_back({scope.graph().subtract(left, scope.evaluate(equation.right)), equation.place});
  }
  return residuals;
}

std::vector<Powers::State> explicit_rates(Model& model, std::span<const Residual> residuals) {
  Graph& graph = model.graph;
  const auto n = static_cast<int>(model.variables.size());
  std::vector<Powers::State> states(n);
  for (const Residual& residual : residuals) {
    auto terms = graph[residual.value].terms;
    if (graph[residual.value].is_leaf()) terms.emplace_back(residual.value, 1);
    for (const auto& [term, weight] : terms) {
      if (graph[term].op != Op::kState || graph[term].a < n || weight == 0) continue;
      states[graph[term].a - n].rate = graph.linear(0, {{term, 1}, {residual.value, -1 / weight}});
      break;
    }
  }
  return states;
}

}  // namespace pavior
