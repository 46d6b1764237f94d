#include "client/import/petab/petab_measurements.h"

#include <fmt/format.h>

#include <numbers>

namespace pavior::importer {
namespace {

Math with(const Math& math, const Values& values) {
  return replaced(math, [&](const Math& leaf) {
    return leaf->is_name() && values.contains(leaf->text) ? values.at(leaf->text) : nullptr;
  });
}

bool same_values(const Values& a, const Values& b) {
  return std::ranges::equal(a, b, same, &Values::value_type::second, &Values::value_type::second);
}

/// Version 2 lists them. In version 1 they are numbered from 1, and `used` shows how far.
std::vector<std::string> placeholders_of(const PetabRow& row, const std::string& kind,
                                         const std::set<std::string>& used) {
  std::vector<std::string> names;
  for (const PetabCell& part : row[kind + "Placeholders"].parts()) names.push_back(part.identifier());
  if (!names.empty()) return names;
  for (int n = 1;; ++n) {
    const std::string name = fmt::format("{}Parameter{}_{}", kind, n, row["observableId"].text);
    if (!used.contains(name)) return names;
    names.push_back(name);
  }
}

Values overrides_of(const PetabCell& cell, const std::vector<std::string>& placeholders, const PetabNames& names) {
  const std::vector<PetabCell> parts = cell.parts();
  if (parts.size() != placeholders.size()) {
    throw InputError(cell.place, fmt::format("{} has {} values, but the observable has {} placeholders for them",
                                             cell.column, parts.size(), placeholders.size()));
  }
  Values values;
  for (std::size_t i = 0; i < parts.size(); ++i) values[placeholders[i]] = names.formula(parts[i]);
  return values;
}

}  // namespace

Measurements::Measurements(SbmlModel& model, const PetabNames& names, const PetabFiles& files, Protocols& protocols,
                           std::vector<Unknown>& unknowns)
    : model_(model), protocols_(protocols), unknowns_(unknowns) {
  read_observables(names, files);
  for (const PetabRow& row : files.measurements) measurements_.push_back(read_measurement(row, names));
  std::map<std::string, std::vector<Measurement*>> rows;
  for (Measurement& measurement : measurements_) rows[measurement.observable].push_back(&measurement);
  for (const PetabRow& row : files.observables) define(row["observableId"].text, rows[row["observableId"].text]);
}

void Measurements::read_observables(const PetabNames& names, const PetabFiles& files) {
  for (const PetabRow& row : files.observables) {
    const PetabCell id = row["observableId"];
    if (!observables_.try_emplace(id.identifier()).second)
      throw InputError(id.place, "this observable is listed twice");
  }
  for (const PetabRow& row : files.observables) {
    Observable& o = observables_.at(row["observableId"].text);
    o.source = &row;
    const std::set<std::string> used = names.names_in(row);
    o.placeholders = placeholders_of(row, "observable", used);
    o.noise_placeholders = placeholders_of(row, "noise", used);
    const auto in_formula = [&](const std::string& name) {
      return observables_.contains(name) || std::ranges::count(o.placeholders, name) > 0;
    };
    o.formula = names.formula(row["observableFormula"], in_formula);
    o.noise = names.formula(row["noiseFormula"], [&](const std::string& name) {
      return in_formula(name) || std::ranges::count(o.noise_placeholders, name) > 0;
    });
    const PetabCell distribution = row["noiseDistribution"], transformation = row["observableTransformation"];
    std::string scale = transformation.is_missing() ? "lin" : transformation.text;
    if (scale != "lin" && scale != "log" && scale != "log10")
      throw InputError(transformation.place, "observableTransformation must be lin, log or log10");
    if (scale == "lin" && (distribution.text == "log-normal" || distribution.text == "log10-normal")) {
      scale = distribution.text.substr(0, distribution.text.find('-'));
    } else if (!distribution.is_missing() && distribution.text != "normal") {
      throw InputError(distribution.place, "the noise distribution " + in_quotes(distribution.text) +
                                               " cannot be imported; a job's noise is normal or log-normal");
    }
    o.scale = scale == "lin" ? Scale::kLinear : scale == "log" ? Scale::kLog : Scale::kLog10;
  }
}

Measurements::Measurement Measurements::read_measurement(const PetabRow& row, const PetabNames& names) {
  const PetabCell id = row["observableId"];
  if (!observables_.contains(id.text))
    throw InputError(id.place, "the observable table has no observableId " + in_quotes(id.text));
  const Observable& o = observables_.at(id.text);
  Measurement m{&row, id.text, &protocols_.of(row), overrides_of(row["observableParameters"], o.placeholders, names),
                {},   {}};
  Values all = overrides_of(row["noiseParameters"], o.noise_placeholders, names);
  all.insert(m.overrides.begin(), m.overrides.end());
  if (!model_.has(id.text)) all[id.text] = with(o.formula, m.overrides);
  m.noise = with(o.noise, all);
  m.protocol->measured_at_rest |= row["time"].infinity() > 0;
  return m;
}

/// An observable may bear the name of something in the model.
std::string Measurements::add_definition(const std::string& id, const std::string& suffix, const Math& formula) {
  const PetabRow& row = *observables_.at(id).source;
  const std::string wanted = suffix.empty() ? id : id + "." + suffix;
  Quantity& q = model_.declare(model_.has(wanted) ? fmt::format("{}.{}", wanted, model_.quantities.size()) : wanted,
                               Quantity::Kind::kObservable, row.place);
  q.alias = wanted;
  q.assignment = formula;
  return q.id;
}

/// Placeholders are written out if they have one set of values, become constants if each experiment has one, and
/// otherwise make a numbered definition for each set.
void Measurements::define(const std::string& id, const std::vector<Measurement*>& rows) {
  const Observable& o = observables_.at(id);
  if (rows.empty()) {
    if (o.placeholders.empty() && !model_.has(id)) add_definition(id, "", o.formula);
    return model_.warn("The observable " + in_quotes(id) + " has no measurement.");
  }
  std::vector<Values> sets;
  std::vector<std::size_t> set_of;
  std::map<const Protocol*, std::size_t> set_in;
  bool one_each = true;
  for (const Measurement* m : rows) {
    set_of.push_back(std::ranges::find_if(sets, [&](const Values& set) { return same_values(set, m->overrides); }) -
                     sets.begin());
    if (set_of.back() == sets.size()) sets.push_back(m->overrides);
    one_each &= set_in.try_emplace(m->protocol, set_of.back()).first->second == set_of.back();
    // As a constant, a value would not follow a later condition.
    for (const auto& [name, value] : m->overrides)
      one_each &= value->is_number() || (value->is_name() && model_.at(value->text).tabulated);
  }
  std::vector<std::string> outputs;
  if (sets.size() > 1 && one_each) {
    Values constants;
    for (const std::string& name : o.placeholders) {
      Quantity& q = model_.declare(fmt::format("{}.{}", id, name), Quantity::Kind::kParameter, o.source->place);
      q.alias = name;
      constants[name] = symbol(q.id);
      for (Protocol& protocol : protocols_.all())
        protocol.first.push_back({q.id, sets[set_in[&protocol]].at(name), o.source->place});
    }
    outputs.assign(sets.size(), add_definition(id, "", with(o.formula, constants)));
  }
  for (std::size_t i = outputs.size(); i < sets.size(); ++i)
    outputs.push_back(add_definition(id, sets.size() == 1 ? "" : std::to_string(i + 1), with(o.formula, sets[i])));
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i]->output = outputs[set_of[i]];
}

bool Measurements::is_nearly_log_normal(const Deviation& deviation) const {
  // At a share s, a residual of one deviation has the logarithm s - s^2/2 + ..., which is then within a tenth of s.
  const Exact largest_share(1, 5);
  const auto unknown = std::ranges::find(unknowns_, deviation.parameter, &Unknown::id);
  return unknown != unknowns_.end() && deviation.factor * unknown->guess.value_or(unknown->hi) <= largest_share;
}

Output Measurements::noise_of(const Measurement& m, const Course& course, Output::Row& row) {
  const Observable& o = observables_.at(m.observable);
  const Place place = (*o.source)["noiseFormula"].place;
  Deviation deviation = within(place, "the noise formula of " + in_quotes(m.observable), [&] {
    Deviation found = deviation_of(model_, course, m.noise, symbol(m.output), row.time);
    if (!found.proportional || (o.scale == Scale::kLinear && is_nearly_log_normal(found))) return found;
    throw InputError({},
                     "a deviation in proportion to the observable can be imported only as a small, estimated share of "
                     "it; make the noise log-normal");
  });
  if (deviation.proportional) {
    model_.warn(
        fmt::format("The noise of '{}' is normal, in proportion to the model's value. The job has log-normal noise "
                    "instead, which agrees with that only to first order in {}.",
                    m.observable, in_quotes(deviation.parameter)));
  }
  // A job takes natural logarithms.
  if (o.scale == Scale::kLog10) deviation.factor = shortest_decimal(deviation.factor.get_d() * std::numbers::ln10);
  if (!is_decimal(deviation.factor)) deviation.factor = shortest_decimal(deviation.factor.get_d());
  row.deviation = deviation.factor;
  if (!deviation.parameter.empty()) factors_[deviation.parameter].insert(deviation.factor);
  return {symbol(m.output), m.output, deviation.parameter, o.scale != Scale::kLinear || deviation.proportional, {}};
}

void Measurements::add_row(const Measurement& m, Experiment& experiment) {
  const PetabCell time = (*m.source)["time"], value = (*m.source)["measurement"];
  const bool at_rest = time.infinity() > 0;
  Output::Row row{at_rest ? experiment.course.t0 : time.number(), value.number(), 0};
  if (row.time < experiment.course.t0)
    throw InputError(time.place, "this is before the experiment's start at " + number_text(experiment.course.t0));
  Output output = noise_of(m, experiment.course, row);
  if (output.logarithmic && row.value <= 0)
    throw InputError(value.place, "this measurement must be positive, as its noise is on a logarithmic scale");
  if (at_rest) output.measured = operation("steady", {output.measured});
  // One key of [errors] has one kind of noise, so each further kind gets the output under another name.
  std::vector<Output>& outputs = experiment.outputs;
  const auto alike = [&](const Output& other) {
    return other.column == output.column && other.measured->is_name() != at_rest;
  };
  auto own = std::ranges::find_if(outputs, [&](const Output& other) {
    return alike(other) && other.estimated_deviation == output.estimated_deviation &&
           other.logarithmic == output.logarithmic;
  });
  if (own == outputs.end()) {
    if (std::ranges::any_of(outputs, alike)) {
      const Math copy = symbol(add_definition(
          m.observable, output.estimated_deviation.empty() ? "known" : output.estimated_deviation, symbol(m.output)));
      output.measured = at_rest ? operation("steady", {copy}) : copy;
    }
    own = outputs.insert(outputs.end(), std::move(output));
  }
  own->rows.push_back(std::move(row));
}

std::vector<Experiment> Measurements::experiments() {
  std::vector<Experiment> all;
  std::map<const Protocol*, std::size_t> index;
  for (const Protocol& protocol : protocols_.all()) {
    index[&protocol] = all.size();
    all.push_back({protocol.name, course_of(model_, protocol), {}});
  }
  for (const Measurement& m : measurements_) add_row(m, all[index.at(m.protocol)]);
  std::set<std::string> deviations;
  for (Experiment& experiment : all) {
    for (Output& output : experiment.outputs) {
      if (output.estimated_deviation.empty()) continue;
      deviations.insert(output.estimated_deviation);
      // A factor that all have is estimated along with the deviation.
      if (factors_.at(output.estimated_deviation).size() > 1) continue;
      for (Output::Row& row : output.rows) row.deviation = 1;
    }
  }
  if (!deviations.empty()) remove_deviations(deviations, model_, unknowns_, all);
  return all;
}

}  // namespace pavior::importer
