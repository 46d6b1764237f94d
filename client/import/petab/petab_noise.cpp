#include "client/import/petab/petab_noise.h"

#include <fmt/format.h>

namespace pavior::importer {
namespace {

std::vector<Math> factors_of(const Math& math) { return math->is("*") ? math->operands : std::vector<Math>{math}; }

/// Null unless each factor of the divisor is one of the product.
Math divided(const Math& product, const Math& divisor) {
  std::vector<Math> factors = factors_of(product);
  for (const Math& factor : factors_of(divisor)) {
    const auto found = std::ranges::find_if(factors, [&](const Math& other) { return same(factor, other); });
    if (found == factors.end()) return nullptr;
    factors.erase(found);
  }
  return operation("*", factors);
}

std::optional<Deviation> without_states(const SbmlModel& model, const Math& math) {
  const Values none;
  Evaluation value(model, none, {}, true);
  if (const std::optional<Exact> known = value(math)) return Deviation{*known, ""};
  std::string parameter;
  visit(math, [&](const Term& term) {
    if (term.is_name() && model.at(term.text).estimated) parameter = term.text;
  });
  const std::optional<Linear> line = parameter.empty() ? std::nullopt : as_linear(math, symbol(parameter));
  const std::optional<Exact> factor = line && value(line->offset) == 0 ? value(line->slope) : std::nullopt;
  return factor ? std::optional(Deviation{*factor, parameter}) : std::nullopt;
}

}  // namespace

Deviation deviation_of(const SbmlModel& model, const Course& course, const Math& formula, const Math& observable,
                       const Exact& time) {
  Substitution written_out(model, [&](const Term& leaf) -> Substitution::Meaning {
    if (leaf.is_time()) return {number(time)};
    const auto constant = course.constants.find(leaf.text);
    return {constant == course.constants.end() ? model.at(leaf.text).assignment : constant->second,
            Substitution::Meaning::kSubstituted};
  });
  const Math whole = written_out(formula);
  std::optional<Deviation> deviation = without_states(model, whole);
  if (const Math share = deviation ? nullptr : divided(whole, written_out(observable))) {
    deviation = without_states(model, share);
    if (deviation) deviation->proportional = true;
  }
  if (!deviation) {
    throw InputError({},
                     "it cannot be imported; a deviation must be a known number or a multiple of one estimated "
                     "parameter");
  }
  if (deviation->factor <= 0) throw InputError({}, "a standard deviation must be positive");
  return *deviation;
}

void remove_deviations(std::set<std::string> gone, SbmlModel& model, std::vector<Unknown>& unknowns,
                       std::vector<Experiment>& experiments) {
  const std::string names = fmt::format("{}", fmt::join(gone, ", "));
  std::erase_if(unknowns, [&](const Unknown& unknown) { return gone.contains(unknown.id); });
  // Constants that only pass a deviation on to a noise formula go with it.
  for (bool again = true; std::exchange(again, false);) {
    Dependence holds = Dependence::on(model, gone);
    for (const Experiment& experiment : experiments) {
      for (const auto& [id, value] : experiment.course.constants) again |= holds(value) && gone.insert(id).second;
    }
  }
  Dependence holds = Dependence::on(model, gone);
  const auto require_free = [&](const Math& math) {
    if (holds(math)) {
      throw InputError({},
                       "it depends on an estimated standard deviation, which a job keeps apart from its parameters; "
                       "give the noise a parameter of its own");
    }
  };
  for (Quantity& q : model.quantities) {
    if (gone.contains(q.id)) q.initial = nullptr;
  }
  model.for_each_formula(require_free);
  for (Experiment& experiment : experiments) {
    Course& course = experiment.course;
    for (Values* values : {&course.constants, &course.resting_constants, &course.initial, &course.resting_initial}) {
      std::erase_if(*values, [&](const auto& entry) { return gone.contains(entry.first); });
      for (const auto& entry : *values)
        within(model.at(entry.first).place, model.at(entry.first).description(), [&] { require_free(entry.second); });
    }
    for (const Setting& setting : course.settings)
      within(model.at(setting.state).place, setting.cause, [&] { require_free(setting.value); });
  }
  model.warn("The fit estimates these standard deviations without their bounds and nominal values: " + names + ".");
}

}  // namespace pavior::importer
