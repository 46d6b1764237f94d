#include "client/import/sbml/sbml_model.h"

#include <fmt/core.h>

#include <array>

namespace pavior::importer {

std::string Quantity::description() const {
  constexpr std::array kWords{"compartment", "species", "parameter", "stoichiometry", "reaction", "observable"};
  return fmt::format("the {} {}", kWords[static_cast<int>(kind)], in_quotes(id));
}

Quantity& SbmlModel::declare(const std::string& id, Quantity::Kind kind, const Place& place) {
  constexpr std::size_t kMostNames = 20'000;  // as in a job
  if (quantities.size() == kMostNames)
    throw InputError(place, fmt::format("a model may have at most {} names", kMostNames));
  if (!index_.try_emplace(id, quantities.size()).second)
    throw InputError(place, "the identifier is taken by " + at(id).description());
  Quantity& quantity = quantities.emplace_back();
  quantity.id = id;
  quantity.kind = kind;
  quantity.place = place;
  return quantity;
}

std::size_t SbmlModel::index_of(const std::string& id) const {
  if (const auto found = index_.find(id); found != index_.end()) return found->second;
  std::vector<std::string> ids;
  for (const Quantity& quantity : quantities) ids.push_back(quantity.id);
  throw InputError({}, "unknown identifier " + in_quotes(id) + suggestion(id, ids));
}

const Quantity& SbmlModel::at(const std::string& id) const { return quantities[index_of(id)]; }

void SbmlModel::warn(const std::string& sentence) {
  if (std::ranges::count(warnings, sentence) == 0) warnings.push_back(sentence);
}

void SbmlModel::for_each_formula(const std::function<void(Math&)>& each) {
  const auto call = [&](Math& math, const Place& place, const std::string& thing) {
    if (math) within(place, thing, [&] { each(math); });
  };
  for (Quantity& q : quantities) {
    for (Math* math : {&q.initial, &q.assignment, &q.rate}) call(*math, q.place, q.description());
  }
  for (Reaction& reaction : reactions) {
    for (auto* side : {&reaction.reactants, &reaction.products}) {
      for (auto& part : *side) call(part.stoichiometry, at(reaction.id).place, at(reaction.id).description());
    }
  }
  for (AlgebraicRule& rule : algebraic_rules) call(rule.zero, rule.place, "an algebraic rule");
  for (Event& event : events) {
    for (Math* math : {&event.trigger, &event.delay, &event.priority}) call(*math, event.place, event.description());
    for (Change& change : event.changes) call(change.value, change.place, event.description());
  }
}

const std::string& checked_identifier(const std::string& id, const Place& place) {
  const auto letter = [](char c) { return c == '_' || ((c | ' ') >= 'a' && (c | ' ') <= 'z'); };
  if (!id.empty() && letter(id[0]) &&
      std::ranges::all_of(id, [&](char c) { return letter(c) || (c >= '0' && c <= '9'); }))
    return id;
  throw InputError(place, in_quotes(id) + " is not an identifier: use letters, digits and '_', and no digit first");
}

}  // namespace pavior::importer
