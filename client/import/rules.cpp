#include "client/import/rules.h"

#include <fmt/format.h>

#include "client/import/definitions.h"

namespace pavior::importer {
namespace {

class AlgebraicSolver {
 public:
  explicit AlgebraicSolver(SbmlModel& model) : model_(model) {}

  /// By elimination, the rule with the fewest unknowns first.
  void solve() {
    constexpr std::size_t kMostRules = 500;  // each step looks at all that are left
    std::vector<AlgebraicRule> rules = model_.algebraic_rules;
    if (rules.size() > kMostRules)
      throw InputError(rules[0].place, fmt::format("a model may have at most {} algebraic rules", kMostRules));
    while (!rules.empty()) {
      const auto next = std::ranges::min_element(rules, {}, [&](const AlgebraicRule& rule) {
        return within(rule.place, kThing, [&] { return unknowns(written_out(rule.zero)).size(); });
      });
      within(next->place, kThing, [&] { eliminate(*next); });
      rules.erase(next);
    }
    for (const AlgebraicRule& rule : std::exchange(model_.algebraic_rules, {})) {
      const std::set<std::string> left = unknowns(written_out(rule.zero));
      if (left.empty()) continue;
      throw InputError(rule.place, fmt::format("an algebraic rule could determine {} as well as another variable; "
                                               "declare the one that is known as constant",
                                               model_.at(*left.begin()).description()));
    }
  }

 private:
  static constexpr const char* kThing = "an algebraic rule";

  bool is_unknown(const Term& term) const {
    if (!term.is_name()) return false;
    const Quantity& q = model_.at(term.text);
    return !q.constant && q.is_constant();
  }

  /// With every unknown in plain sight.
  Math written_out(const Math& math) const {
    return Substitution(model_, [&](const Term& leaf) {
      return Substitution::Meaning{is_unknown(leaf) ? symbol(leaf.text) : nullptr};
    })(math);
  }

  std::set<std::string> unknowns(const Math& math) const {
    std::set<std::string> ids;
    visit(math, [&](const Term& term) {
      if (is_unknown(term)) ids.insert(term.text);
    });
    return ids;
  }

  void eliminate(const AlgebraicRule& rule) {
    const Math zero = written_out(rule.zero);
    const std::set<std::string> ids = unknowns(zero);
    if (ids.empty()) throw InputError({}, "it has no variable to determine: each is constant, or given otherwise");
    for (const std::string& id : ids) {
      const std::optional<Linear> line = as_linear(zero, symbol(id));
      if (!line || Evaluation(model_, Values())(line->slope) == 0) continue;
      Quantity& q = model_.at(id);
      q.assignment =
          line->slope->equals(-1) ? line->offset : operation("/", {operation("-", {line->offset}), line->slope});
      q.initial = nullptr;
      q.place = rule.place;
      return;
    }
    throw InputError({}, "it is not linear in " + in_quotes(*ids.begin()) +
                             ", and SBML does not say which solution counts; write it as an assignment rule");
  }

  SbmlModel& model_;
};

void mark_dilution(SbmlModel& model) {
  for (bool again = true; std::exchange(again, false);) {
    Dependence varies = Dependence::varying(model);
    for (Quantity& q : model.quantities) {
      if (q.compartment.empty() || q.assignment || q.rate || q.diluted) continue;
      q.diluted = within(q.place, q.description(), [&] { return varies(symbol(q.compartment)); });
      if (q.diluted && q.estimated)
        throw InputError(q.place, q.description() + " cannot be estimated, as its compartment changes");
      again |= q.diluted;
    }
  }
}

class RateWriter {
 public:
  explicit RateWriter(const SbmlModel& model) : model_(model) {}

  Math operator()(const Math& math) {
    return replaced(math, [&](const Math& part) -> Math {
      if (!part->is("rateOf")) return nullptr;
      const Math& of = part->operands[0];
      if (!of->is_name()) throw InputError({}, "rateOf takes an identifier, not a formula");
      return rate_of(of->text);
    });
  }

 private:
  Math rate_of(const std::string& id) {
    return rates_(id, [&]() -> Math {
      const Quantity& q = model_.at(id);
      if (q.rate) return (*this)(q.rate);
      if (q.assignment && Dependence::varying(model_)(q.assignment))
        throw InputError({}, "rateOf cannot be taken of " + q.description() + ", which a formula gives");
      std::vector<Math> flows;
      if (q.reacts) add_reactions(id, flows);
      if (q.diluted) flows.push_back(operation("*", {number(-1), symbol(id), rate_of(q.compartment)}));
      const Math total = operation("+", flows);
      return q.compartment.empty() || flows.empty() ? total : operation("/", {total, symbol(q.compartment)});
    });
  }

  void add_reactions(const std::string& species, std::vector<Math>& flows) {
    for (const Reaction& reaction : model_.reactions) {
      for (const int sign : {-1, 1}) {
        for (const Reaction::Participant& part : sign < 0 ? reaction.reactants : reaction.products) {
          if (part.species == species)
            flows.push_back(operation("*", {number(sign), (*this)(part.stoichiometry), symbol(reaction.id)}));
        }
      }
    }
  }

  const SbmlModel& model_;
  PerName<Math> rates_;
};

/// A job rounds only constants, and cannot tell whether a state is exactly on a value.
void require_decidable(SbmlModel& model) {
  Dependence varies = Dependence::varying(model);
  Dependence is_unknown(model, [&](const Term& leaf) { return leaf.is_name() && model.at(leaf.text).estimated; });
  std::set<Math> triggers;
  for (const Event& event : model.events) triggers.insert(event.trigger);
  model.for_each_formula([&](const Math& math) {
    varies(math);  // finds circles
    if (triggers.contains(math)) return;
    visit(math, [&](const Term& term) {
      const std::vector<Math>& x = term.operands;
      if ((term.is("floor") || term.is("ceil") || term.is("factorial")) && (varies(x[0]) || is_unknown(x[0]))) {
        throw InputError({}, term.is("factorial")
                                 ? "factorial can be imported only of constants"
                                 : "floor, ceiling, quotient and rem can be imported only of constants");
      }
      const auto moves = [&](int i) { return varies(x[i]) && !(x[i]->is_time() && !varies(x[1 - i])); };
      if ((term.is("==") || term.is("!=")) && (moves(0) || moves(1))) {
        throw InputError({},
                         "a test for equality (eq, neq, or a number as a condition) can be imported only of "
                         "constants and time; compare with lt or gt");
      }
    });
  });
}

}  // namespace

void resolve_rules(SbmlModel& model) {
  AlgebraicSolver(model).solve();
  mark_dilution(model);
  RateWriter without_rates(model);
  model.for_each_formula([&](Math& math) { math = without_rates(math); });
  require_decidable(model);
}

}  // namespace pavior::importer
