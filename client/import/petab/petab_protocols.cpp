#include "client/import/petab/petab_protocols.h"

#include <fmt/core.h>

namespace pavior::importer {
namespace {

/// The target and the value of each change in a row of the condition table.
std::vector<std::pair<PetabCell, PetabCell>> changes_in(const PetabRow& row, int version) {
  if (version == 2) {
    if (row["targetId"].text.empty() && row["targetValue"].is_missing()) return {};
    return {{row["targetId"], row["targetValue"]}};
  }
  std::vector<std::pair<PetabCell, PetabCell>> changes;
  for (const PetabCell& cell : row.cells) {
    if (cell.column != "conditionId" && cell.column != "conditionName" && !cell.is_missing())
      changes.emplace_back(PetabCell{"target", cell.column, cell.place}, cell);
  }
  return changes;
}

/// Version 1 has conditions such as "1nM", which must still make a key and a file name.
std::string plain_name(std::string name) {
  constexpr std::size_t kLongest = 100;
  std::ranges::replace_if(
      name, [](unsigned char c) { return c > 127 || std::isalnum(c) == 0; }, '_');
  return name.substr(0, kLongest);
}

}  // namespace

Protocols::Protocols(SbmlModel& model, const PetabNames& names, const PetabFiles& files)
    : model_(model), names_(names), files_(files) {
  std::set<std::string> in_observables;
  for (const PetabRow& row : files.observables) in_observables.merge(names.names_in(row));
  for (const PetabRow& row : files.conditions) {
    for (const auto& [target, value] : changes_in(row, files.version)) {
      const std::string id = names.id(target.identifier());
      if (!model.has(id) && in_observables.contains(id)) model.declare(id, Quantity::Kind::kParameter, target.place);
    }
  }
  for (const PetabRow& row : files.conditions) {
    const PetabCell condition = row["conditionId"];
    if (condition.text.empty()) throw InputError(row.place, "this row has no conditionId");
    if (!conditions_.try_emplace(condition.text).second && files.version == 1)
      throw InputError(condition.place, "this condition is listed twice");
    for (const auto& [target, value] : changes_in(row, files.version)) add_change(condition.text, target, value);
  }
}

void Protocols::add_change(const std::string& condition, const PetabCell& target, const PetabCell& value) {
  const Quantity& q = *within(target.place, "a condition", [&] { return &model_.at(names_.id(target.text)); });
  if (q.assignment || q.tabulated) {
    throw InputError(target.place, fmt::format("a condition cannot change {}, which {} gives", q.description(),
                                               q.tabulated ? "the parameter table" : "a rule"));
  }
  conditions_[condition].push_back({q.id, names_.formula(value), value.place});
}

void Protocols::append(const PetabCell& condition, std::vector<Change>& changes) const {
  const auto found = conditions_.find(condition.text);
  if (found == conditions_.end())
    throw InputError(condition.place,
                     "the condition table has no " + condition.column + " " + in_quotes(condition.text));
  for (const Change& change : found->second) {
    if (std::ranges::count(changes, change.target, &Change::target) > 0)
      throw InputError(change.place, in_quotes(change.target) + " is changed twice at one time");
    changes.push_back(change);
  }
}

Protocol Protocols::of_conditions(const PetabCell& resting, const PetabCell& simulated) const {
  Protocol protocol;
  protocol.name = simulated.text;
  protocol.place = simulated.place;
  protocol.assigns_once = false;
  append(resting.is_missing() ? simulated : resting, protocol.first);
  if (resting.is_missing()) return protocol;
  std::vector<Change>& after = protocol.after_rest.emplace();
  append(simulated, after);
  // Left empty, a parameter has the model's value again; a species or a state keeps what it has.
  for (const Change& change : protocol.first) {
    const Quantity& q = model_.at(change.target);
    if (q.kind == Quantity::Kind::kSpecies || q.is_state() || std::ranges::count(after, q.id, &Change::target) > 0)
      continue;
    if (!q.initial || !q.initial->is_number()) {
      throw InputError(simulated.place, fmt::format("the condition {} needs a value for {}, as the one before it has",
                                                    in_quotes(simulated.text), q.description()));
    }
    after.push_back({q.id, q.initial, change.place});
  }
  return protocol;
}

Protocol Protocols::of_experiment(const PetabCell& experiment) {
  Protocol protocol;
  protocol.name = experiment.is_missing() ? "default" : experiment.text;
  protocol.place = experiment.place;
  if (experiment.is_missing()) return protocol;
  bool rests = false;
  std::map<Exact, std::vector<Change>> periods;
  for (const PetabRow& row : files_.experiments) {
    if (row["experimentId"].text != experiment.text) continue;
    const PetabCell time = row["time"], condition = row["conditionId"];
    rests |= time.infinity() < 0;
    std::vector<Change>& changes = time.infinity() < 0 ? protocol.first : periods[time.number()];
    if (!condition.is_missing()) append(condition, changes);
  }
  if (periods.empty() && !rests)
    throw InputError(experiment.place, "the experiment table has no experimentId " + in_quotes(experiment.text));
  if (rests) protocol.after_rest.emplace();
  if (!periods.empty()) {
    protocol.t0 = periods.begin()->first;
    (rests ? *protocol.after_rest : protocol.first) = periods.begin()->second;
    periods.erase(periods.begin());
  }
  for (const auto& [time, changes] : periods) {
    if (!changes.empty()) protocol.later.push_back({time, changes});
    for (const Change& change : changes) model_.at(change.target).stepped = true;
  }
  return protocol;
}

Protocol& Protocols::of(const PetabRow& measurement) {
  constexpr std::size_t kMostExperiments = 200;  // as in a job
  const bool old = files_.version == 1;
  const PetabCell resting = measurement["preequilibrationConditionId"];
  const PetabCell named = measurement[old ? "simulationConditionId" : "experimentId"];
  if (const PetabCell other = measurement["simulationConditionId"]; !old && !other.is_missing())
    throw InputError(other.place, "PEtab 2 has an experimentId in place of simulationConditionId");
  Protocol*& known = known_[{resting.is_missing() ? "" : resting.text, named.is_missing() ? "" : named.text}];
  if (known != nullptr) return *known;
  if (protocols_.size() == kMostExperiments)
    throw InputError(named.place, fmt::format("a job may have at most {} experiments", kMostExperiments));
  Protocol protocol = old ? of_conditions(resting, named) : of_experiment(named);
  const auto is_taken = [&] { return std::ranges::count(protocols_, plain_name(protocol.name), &Protocol::name) > 0; };
  if (is_taken() && !resting.is_missing()) protocol.name += "_after_" + resting.text;
  if (is_taken()) protocol.name = fmt::format("{}_{}", protocols_.size() + 1, protocol.name);
  if (is_taken()) throw InputError(named.place, "this name is too like another; rename one of them");
  protocol.name = plain_name(protocol.name);
  known = &protocols_.emplace_back(std::move(protocol));
  return *known;
}

}  // namespace pavior::importer
