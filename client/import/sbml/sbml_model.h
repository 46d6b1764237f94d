// An SBML model as plain data.
#pragma once

#include <deque>

#include "client/import/math.h"

namespace pavior::importer {

/// Anything that a formula can name.
struct Quantity {
  enum class Kind { kCompartment, kSpecies, kParameter, kStoichiometry, kReaction, kObservable };

  /// With a dot, as in "reaction.k", it is not one of the model's global identifiers.
  std::string id;
  Kind kind = Kind::kParameter;
  Place place;
  std::string label;  ///< free text
  std::string alias;  ///< what the job should call it, if not `id`

  Math initial;     ///< a formula of values at the start; null if there is none
  Math assignment;  ///< holds at all times; of a reaction, its rate
  Math rate;

  std::string compartment;  ///< only if the identifier means a concentration
  bool constant = true, boundary = false;
  bool reacts = false;     ///< reactions change it
  bool stepped = false;    ///< an event or a later condition sets it
  bool diluted = false;    ///< a concentration that changes with its compartment's size
  bool tabulated = false;  ///< PEtab's parameter table lists it
  bool estimated = false;  ///< a parameter of the job

  bool is_state() const { return rate || reacts || stepped || diluted; }
  bool is_constant() const { return !is_state() && !assignment && !estimated; }
  /// As in "the species 'A'".
  std::string description() const;
};

struct Reaction {
  struct Participant {
    std::string species;
    Math stoichiometry;  ///< times the conversion factor
  };

  std::string id;
  bool reversible = false;
  std::vector<Participant> reactants, products;
};

struct Change {
  std::string target;
  Math value;
  Place place;
};

struct Event {
  std::string id;  ///< may be empty
  Place place;
  Math trigger, delay, priority;  ///< the last two may be null
  bool true_before_start = true, persistent = true, values_from_trigger_time = true;
  std::vector<Change> changes;
  /// For each target whose value must last through the delay, the state that keeps it.
  std::map<std::string, std::string> keepers;

  std::string description() const { return id.empty() ? "an event" : "the event " + in_quotes(id); }
};

struct AlgebraicRule {
  Math zero;
  Place place;
};

struct SbmlModel {
  std::string title;
  std::vector<Reaction> reactions;
  std::vector<AlgebraicRule> algebraic_rules;
  std::vector<Event> events;
  std::vector<std::string> warnings;

  /// In the file's order. Add to them only with `declare`.
  std::deque<Quantity> quantities;

  /// Throws if the identifier is taken.
  Quantity& declare(const std::string& id, Quantity::Kind kind, const Place& place);
  bool has(const std::string& id) const { return index_.contains(id); }
  /// Throws an `InputError` without a place if there is none.
  const Quantity& at(const std::string& id) const;
  Quantity& at(const std::string& id) { return quantities[index_of(id)]; }

  void warn(const std::string& sentence);

  /// Calls `each` on every formula; its errors get the formula's place.
  void for_each_formula(const std::function<void(Math&)>& each);

 private:
  std::size_t index_of(const std::string& id) const;

  std::map<std::string, std::size_t> index_;
};

/// Throws unless it has only ASCII letters, digits and '_', and no digit first.
const std::string& checked_identifier(const std::string& id, const Place& place);

}  // namespace pavior::importer
