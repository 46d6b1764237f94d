#include "client/import/course.h"

#include <fmt/core.h>

namespace pavior::importer {
namespace {

using Meaning = Substitution::Meaning;

class CourseBuilder {
 public:
  CourseBuilder(SbmlModel& model, const Protocol& protocol) : model_(model), protocol_(protocol) {}

  Course build() && {
    course_.t0 = protocol_.t0;
    initialise();
    if (protocol_.after_rest || protocol_.measured_at_rest) come_to_rest();
    if (protocol_.after_rest) leave_rest(*protocol_.after_rest);
    course_.settings = settings_of(model_, course_.constants, protocol_.t0, protocol_.later);
    return std::move(course_);
  }

 private:
  std::string in_experiment() const {
    return protocol_.name.empty() ? "" : " in the experiment " + in_quotes(protocol_.name);
  }

  Math start_of(const Quantity& q) const {
    const auto change = std::ranges::find(protocol_.first, q.id, &Change::target);
    return change == protocol_.first.end() ? q.initial : change->value;
  }

  std::set<std::string> needed_names() {
    std::set<std::string> ids;
    const auto add = [&](const Math& math) {
      visit(math, [&](const Term& term) {
        if (term.is_name()) ids.insert(term.text);
      });
    };
    model_.for_each_formula(add);
    for (const Change& change : protocol_.first) add(change.value);
    for (const Change& change : protocol_.after_rest.value_or(std::vector<Change>())) add(change.value);
    for (const Period& period : protocol_.later) {
      for (const Change& change : period.changes) add(change.value);
    }
    for (const Quantity& q : model_.quantities) {
      if (q.is_state()) ids.insert({q.id, q.compartment});
    }
    for (const Reaction& reaction : model_.reactions) {
      for (const auto* side : {&reaction.reactants, &reaction.products}) {
        for (const Reaction::Participant& part : *side) ids.insert(part.species);
      }
    }
    return ids;
  }

  void initialise() {
    const std::set<std::string> needed = needed_names();
    for (const Quantity& q : model_.quantities) {
      if (q.assignment || q.estimated || start_of(q)) continue;
      if (needed.contains(q.id)) throw InputError(q.place, q.description() + " has no value" + in_experiment());
      model_.warn(fmt::format("As it has no value and no use, {} is left out.", q.description()));
    }
    Substitution at_start(model_, [&](const Term& leaf) -> Meaning {
      if (leaf.is_time()) return {number(protocol_.after_rest ? 0 : protocol_.t0)};
      const Quantity& q = model_.at(leaf.text);
      return {q.is_state() ? start_of(q) : nullptr, Meaning::kSubstituted};
    });
    for (const Quantity& q : model_.quantities) {
      if (q.assignment || q.estimated || !start_of(q)) continue;
      (q.is_state() ? course_.initial : course_.constants)[q.id] =
          within(q.place, q.description(), [&] { return at_start(start_of(q)); });
    }
  }

  /// Whether time still counts once the constants are known: a dose of zero may switch it off.
  bool follows_time(const Math& math, Evaluation& value, PerName<bool>& known) const {
    const Nesting nesting;
    if (math->is_time()) return true;
    const auto follows = [&](const Math& part) { return follows_time(part, value, known); };
    if (math->is_name()) {
      const Math& assignment = model_.at(math->text).assignment;
      return assignment && known(math->text, [&] { return follows(assignment); });
    }
    return std::ranges::any_of(math->operands, follows) && !value(math);
  }

  void come_to_rest() {
    const std::string cannot = "a steady state" + in_experiment() + " cannot be imported, as ";
    if (!model_.events.empty())
      throw InputError(model_.events[0].place,
                       cannot + model_.events[0].description() + " may happen on the way to it");
    const bool changes = !protocol_.later.empty() || (protocol_.after_rest && !protocol_.after_rest->empty());
    if (protocol_.measured_at_rest && changes)
      throw InputError(protocol_.place, cannot + "it is measured after a change of condition");
    Evaluation value(model_, course_.constants);
    PerName<bool> known;
    const auto require_timeless = [&](const Math& math, const Quantity& q) {
      if (math && within(q.place, q.description(), [&] { return follows_time(math, value, known); }))
        throw InputError(q.place, cannot + q.description() + " depends on time");
    };
    for (const Quantity& q : model_.quantities) {
      require_timeless(q.rate, q);
      if (q.kind == Quantity::Kind::kReaction || q.kind == Quantity::Kind::kCompartment)
        require_timeless(q.assignment, q);
      // At the end of time, an observable would read t0.
      if (protocol_.measured_at_rest && q.kind == Quantity::Kind::kObservable) require_timeless(q.assignment, q);
    }
    for (const Reaction& reaction : model_.reactions) {
      for (const auto* side : {&reaction.reactants, &reaction.products}) {
        for (const Reaction::Participant& part : *side) require_timeless(part.stoichiometry, model_.at(reaction.id));
      }
    }
    course_.resting_initial = course_.initial;
  }

  /// Formulas of the values during the rest, which stay right when the changed constants have their new ones.
  Substitution during_rest(const Values& constants, const std::set<std::string>& changed) const {
    return {model_, [&](const Term& leaf) -> Meaning {
              if (leaf.is_time()) return {number(protocol_.t0)};
              if (model_.at(leaf.text).is_state()) return {operation("steady", {symbol(leaf.text)})};
              if (!constants.contains(leaf.text)) return {};
              return {constants.at(leaf.text),
                      changed.contains(leaf.text) ? Meaning::kSubstituted : Meaning::kOnlyIfChanged};
            }};
  }

  void leave_rest(std::vector<Change> changes) {
    const Values constants = course_.constants;
    std::erase_if(changes, [&](const Change& change) {
      return constants.contains(change.target) && same(change.value, constants.at(change.target));
    });
    std::set<std::string> changed;
    for (const Change& change : changes) changed.insert(change.target);
    Substitution resting = during_rest(constants, changed);
    within(protocol_.place, "the steady state" + in_experiment(), [&] {
      for (auto& [id, value] : course_.constants) {
        value = resting(value);
        if (changed.contains(id)) course_.resting_constants[id] = value;
        if (protocol_.assigns_once || changed.contains(id) || value == constants.at(id)) continue;
        throw InputError(
            {}, fmt::format("the initial assignment of {} depends on a value that changes after "
                            "pre-equilibration, and PEtab 1 does not say which counts; make it an assignment rule",
                            model_.at(id).description()));
      }
      for (auto& [id, value] : course_.resting_initial) value = resting(value);
      for (auto& [id, value] : course_.initial) value = resting(symbol(id));
      for (const Change& change : changes)
        (model_.at(change.target).is_state() ? course_.initial : course_.constants)[change.target] =
            resting(change.value);
    });
  }

  SbmlModel& model_;
  const Protocol& protocol_;
  Course course_;
};

}  // namespace

Course course_of(SbmlModel& model, const Protocol& protocol) { return CourseBuilder(model, protocol).build(); }

}  // namespace pavior::importer
