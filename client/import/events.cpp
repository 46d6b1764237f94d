#include "client/import/events.h"

#include <fmt/core.h>

namespace pavior::importer {
namespace {

/// `t >= 2` turns true at 2, and `t > 2` just after.
struct Instant {
  Exact time;
  bool just_after = false;

  bool operator<(const Instant& other) const {
    return time != other.time ? time < other.time : just_after < other.just_after;
  }
};

struct Execution {
  const Event* event;
  std::vector<Change> changes;
  bool reads_first;  ///< its values are taken before any event of that instant is executed
};

/// When a trigger turns true or false.
class TriggerTimes {
 public:
  TriggerTimes(const SbmlModel& model, const Values& constants, const Event& event, const Exact& t0)
      : model_(model), constants_(constants) {
    trigger_ = Substitution(model, [&](const Term& leaf) -> Substitution::Meaning {
      if (leaf.is_time()) return {time_symbol()};
      const Quantity& q = model.at(leaf.text);
      if (!q.is_state() && !q.estimated) return {};
      throw InputError({},
                       fmt::format("its trigger depends on {}, which {}; only events at known times can be imported",
                                   q.description(), q.estimated ? "is estimated" : "changes"));
    })(event.trigger);
    std::set<Exact> times{t0};
    visit(trigger_, [&](const Term& term) {
      if (const std::optional<Exact> time = crossing(term); time > t0) times.insert(*time);
    });
    bool was = event.true_before_start;
    for (auto time = times.begin(); time != times.end(); ++time) {
      const Exact later = std::next(time) == times.end() ? Exact(*time + 1) : Exact((*time + *std::next(time)) / 2);
      for (const bool just_after : {false, true}) {
        const bool is = known(trigger_, just_after ? later : *time) != 0;
        if (is != std::exchange(was, is)) (is ? rises : falls).push_back({*time, just_after});
      }
    }
  }

  std::vector<Instant> rises, falls;

 private:
  Exact known(const Math& math, const Exact& time) const {
    if (const std::optional<Exact> value = Evaluation(model_, constants_, time)(math)) return *value;
    throw InputError({}, "its trigger must be exact arithmetic on time and known constants");
  }

  std::optional<Exact> crossing(const Term& term) const {
    if (!term.is_comparison()) return {};
    const Math gap = difference(term.operands[0], term.operands[1]);
    // Time inside a further condition changes the gap only at that condition's own crossings.
    const Math bare = replaced(gap, [](const Math& part) { return part->is_condition() ? symbol("") : nullptr; });
    const std::optional<Linear> outside = as_linear(bare, time_symbol()), line = as_linear(gap, time_symbol());
    if (outside && outside->slope->equals(0)) return {};
    if (!line) throw InputError({}, "its trigger is not linear in time; only events at known times can be imported");
    const Exact slope = known(line->slope, 0);
    return slope == 0 ? std::nullopt : std::optional<Exact>(-known(line->offset, 0) / slope);
  }

  const SbmlModel& model_;
  const Values& constants_;
  Math trigger_;
};

/// Composes all that happens at one instant into one simultaneous setting.
class Composition {
 public:
  Composition(const SbmlModel& model, const Values& constants, const Instant& instant)
      : model_(model), constants_(constants), instant_(instant) {}

  /// PEtab keeps the concentrations in a compartment that a condition resizes.
  void apply(const Period& period) { assign(evaluated(period.changes), "a condition", false); }

  void execute(std::vector<Execution> pending) {
    for (Execution& execution : pending) {
      if (execution.reads_first) execution.changes = evaluated(execution.changes);
    }
    while (!pending.empty()) {
      const auto next = std::ranges::find_if(pending, [&](const Execution& first) {
        return std::ranges::all_of(pending, [&](const Execution& other) { return may_precede(first, other); });
      });
      if (next == pending.end()) refuse_order(pending);
      within(next->event->place, next->event->description(), [&] {
        assign(next->reads_first ? next->changes : evaluated(next->changes), next->event->description(), true);
      });
      pending.erase(next);
    }
  }

  void add_to(std::vector<Setting>& settings) const {
    for (const auto& [state, value] : values_)
      settings.push_back({instant_.time, !instant_.just_after, state, value, causes_.at(state)});
  }

 private:
  Math current(const Math& math, const Values& values) const {
    return Substitution(model_, [&](const Term& leaf) {
      return Substitution::Meaning{values.contains(leaf.text) ? values.at(leaf.text) : nullptr};
    })(math);
  }

  std::vector<Change> evaluated(std::vector<Change> changes) const {
    for (Change& change : changes)
      change.value = within(change.place, "this change", [&] { return current(change.value, values_); });
    return changes;
  }

  static std::set<std::string> targets(const std::vector<Change>& changes) {
    std::set<std::string> ids;
    for (const Change& change : changes) ids.insert(change.target);
    return ids;
  }

  /// The concentrations whose compartment these changes resize.
  std::vector<const Quantity*> resized_by(const std::vector<Change>& changes) const {
    Dependence resized = Dependence::on(model_, targets(changes));
    std::vector<const Quantity*> species;
    for (const Quantity& q : model_.quantities) {
      if (q.is_state() && !q.compartment.empty() && resized(symbol(q.compartment))) species.push_back(&q);
    }
    return species;
  }

  void assign(const std::vector<Change>& changes, const std::string& cause, bool keeps_amounts) {
    const Values before = values_;
    for (const Change& change : changes) {
      values_[change.target] = change.value;
      causes_[change.target] = cause;
    }
    for (const Quantity* species : resized_by(changes)) {
      if (!keeps_amounts && targets(changes).contains(species->compartment)) continue;
      const Math size = symbol(species->compartment);
      if (Dependence(model_, [&](const Term& leaf) {
            return leaf.is_name() && !model_.at(leaf.text).compartment.empty();
          })(size)) {
        throw InputError(changes[0].place, model_.at(size->text).description() +
                                               " depends on a concentration, so a sudden change cannot be imported");
      }
      const Math amount = operation("*", {current(symbol(species->id), values_), current(size, before)});
      values_[species->id] = operation("/", {amount, current(size, values_)});
      causes_[species->id] = cause;
    }
  }

  bool disturbs(const Execution& writer, const Execution& other) const {
    std::set<std::string> written = targets(writer.changes);
    for (const Quantity* species : resized_by(writer.changes)) written.insert(species->id);
    Dependence reads = Dependence::on(model_, written);
    return std::ranges::any_of(other.changes, [&](const Change& change) {
      return written.contains(change.target) || (!other.reads_first && reads(change.value));
    });
  }

  std::optional<Exact> priority(const Execution& execution) const {
    const Math& math = execution.event->priority;
    return math ? Evaluation(model_, constants_, instant_.time)(math) : std::nullopt;
  }

  bool may_precede(const Execution& first, const Execution& other) const {
    if (&first == &other || (!disturbs(first, other) && !disturbs(other, first))) return true;
    const std::optional<Exact> lower = priority(other);
    return lower && priority(first) > lower;
  }

  [[noreturn]] void refuse_order(const std::vector<Execution>& pending) const {
    const Event* event = pending[0].event;
    for (const Execution& a : pending) {
      if (std::ranges::any_of(pending, [&](const Execution& b) { return !may_precede(a, b) && !may_precede(b, a); }))
        event = a.event;
    }
    throw InputError(event->place,
                     fmt::format("{} coincides with another at t = {}, and their order matters; it can be imported "
                                 "only if each has a different, constant priority",
                                 event->description(), number_text(instant_.time)));
  }

  const SbmlModel& model_;
  const Values& constants_;
  Instant instant_;
  Values values_;
  std::map<std::string, std::string> causes_;
};

struct Agenda {
  const Period* period = nullptr;
  std::vector<Execution> executions;
};

void schedule(SbmlModel& model, const Values& constants, const Event& event, const Exact& t0,
              std::map<Instant, Agenda>& agenda) {
  const TriggerTimes times(model, constants, event, t0);
  std::optional<Instant> last;
  for (const Instant& rise : times.rises) {
    const std::optional<Exact> delay = event.delay ? Evaluation(model, constants, rise.time)(event.delay) : Exact(0);
    if (!delay || *delay < 0)
      throw InputError({}, "its delay must be exact arithmetic on time and known constants, and not negative");
    const Instant due{rise.time + *delay, rise.just_after};
    const auto cancels = [&](const Instant& fall) { return rise < fall && !(due < fall); };
    if (!event.persistent && std::ranges::any_of(times.falls, cancels)) continue;
    Execution execution{&event, event.changes, event.values_from_trigger_time}, keeping{&event, {}, true};
    for (Change& change : execution.changes) {
      if (*delay == 0 || !event.keepers.contains(change.target)) continue;
      const std::string& keeper = event.keepers.at(change.target);
      keeping.changes.push_back({keeper, std::exchange(change.value, symbol(keeper)), change.place});
    }
    if (!keeping.changes.empty()) {
      if (last && rise < *last) throw InputError({}, "it is triggered again before its delay is over");
      agenda[rise].executions.push_back(std::move(keeping));
    }
    agenda[due].executions.push_back(std::move(execution));
    last = last ? std::max(*last, due) : due;
  }
  if (!last)
    model.warn(
        fmt::format("With these constants, {} on line {} never happens.", event.description(), event.place.line));
}

}  // namespace

void add_keepers(SbmlModel& model) {
  Dependence varies = Dependence::varying(model);
  for (Event& event : model.events) {
    for (const Change& change : event.changes) {
      if (!event.delay || !event.values_from_trigger_time || !varies(change.value)) continue;
      Quantity& keeper = model.declare(fmt::format("{}.next{}", change.target, model.quantities.size()),
                                       Quantity::Kind::kParameter, change.place);
      keeper.alias = change.target + "_next";
      keeper.label = "what " + event.description() + " will assign";
      keeper.initial = number(0);
      keeper.stepped = true;
      event.keepers[change.target] = keeper.id;
    }
  }
}

std::vector<Setting> settings_of(SbmlModel& model, const Values& constants, const Exact& t0,
                                 const std::vector<Period>& periods) {
  constexpr std::size_t kMostAtOnce = 200;  // ordering them takes cubic time at worst
  std::map<Instant, Agenda> agenda;
  for (const Period& period : periods) agenda[{period.time}].period = &period;
  for (const Event& event : model.events)
    within(event.place, event.description(), [&] { schedule(model, constants, event, t0, agenda); });
  std::vector<Setting> settings;
  for (const auto& [instant, due] : agenda) {
    if (due.executions.size() > kMostAtOnce)
      throw InputError(due.executions[0].event->place, fmt::format("at most {} events may coincide", kMostAtOnce));
    Composition composition(model, constants, instant);
    if (due.period != nullptr) composition.apply(*due.period);
    composition.execute(due.executions);
    composition.add_to(settings);
  }
  return settings;
}

}  // namespace pavior::importer
