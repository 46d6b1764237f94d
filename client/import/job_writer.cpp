#include "client/import/job_writer.h"

#include <fmt/format.h>

#include <span>

#include "client/tables/text_file.h"

namespace pavior::importer {
namespace {

/// The job language's fixed names, and the words that would change how a line is read.
bool is_reserved(const std::string& name) {
  static const std::set<std::string> kReserved{"t",   "pi",   "exp",  "log",  "log10", "sqrt",      "sin",   "cos",
                                               "tan", "sinh", "cosh", "tanh", "atan",  "abs",       "sign",  "min",
                                               "max", "not",  "and",  "or",   "in",    "piecewise", "steady"};
  return kReserved.contains(name);
}

/// With underscores added until no name in `taken` differs from it only in case.
std::string unlike_others(std::string name, std::set<std::string>& taken) {
  while (!taken.insert(lower_case(name)).second) name += '_';
  return name;
}

std::string comment(std::string_view text) {
  std::string shown = in_quotes(trimmed(text));
  for (const std::string_view line_end : {"\u0085", "\u2028", "\u2029"}) {
    for (std::size_t at = 0; (at = shown.find(line_end)) != std::string::npos;) shown.replace(at, line_end.size(), " ");
  }
  return "  # " + shown.substr(1, shown.size() - 2);
}

std::string section(const std::string& header, const std::string& lines) {
  return lines.empty() ? "" : "\n" + header + "\n" + lines;
}

class JobWriter {
 public:
  JobWriter(SbmlModel& model, const std::vector<Experiment>& experiments) : model_(model), experiments_(experiments) {
    choose_names();
  }

  ImportedJob write(const std::vector<Unknown>& unknowns) && {
    std::string job = fmt::format("title = {}\n", toml_string(model_.title));
    if (!model_.warnings.empty()) job += "\n";
    for (const std::string& warning : model_.warnings) job += "# " + printable(warning) + "\n";
    const bool alone = experiments_.size() == 1;
    if (alone) job += start(experiments_[0]);
    job += fmt::format("\nequations = \"\"\"{}\"\"\"\n", equations());
    job += section("[parameters]", parameters(unknowns));
    if (experiments_[0].outputs.empty()) job += kToEstimate;
    job += values("", nullptr);
    if (alone) job += procedure("", experiments_[0]);
    for (const Experiment& experiment : std::span(experiments_).subspan(alone ? 1 : 0)) {
      const std::string prefix = "experiments." + experiment.name;
      job += "\n[" + prefix + "]\n" + start(experiment) + values(prefix + ".", &experiment.course);
      job += procedure(prefix + ".", experiment);
    }
    result_.files["job.toml"] = job;
    result_.warnings = model_.warnings;
    return std::move(result_);
  }

 private:
  static constexpr const char* kToEstimate = R"(
# To estimate a constant, move it to [parameters] with a range, and name your measurements:
# [parameters]
# k = { range = [1e-3, 10], scale = "log" }
# [data]
# file = "data.csv"
# [errors]
# A = { abs = 0.1 }
)";

  /// The model's own identifiers choose first.
  void choose_names() {
    std::set<std::string> taken;
    const auto keeps_id = [](const Quantity& q) { return q.id.find('.') == std::string::npos && !is_reserved(q.id); };
    for (const Quantity& q : model_.quantities) {
      if (keeps_id(q)) taken.insert(names_[q.id] = q.id);
    }
    for (const Quantity& q : model_.quantities) {
      if (keeps_id(q)) continue;
      std::string name = q.alias.empty() ? q.id : q.alias;
      std::ranges::replace(name, '.', '_');
      while (is_reserved(name) || !taken.insert(name).second) name += '_';
      names_[q.id] = name;
      if (is_reserved(q.id))
        model_.warn(fmt::format("'{}' has a fixed meaning in a job, so it is called '{}'.", q.id, name));
    }
  }

  std::string text(const Math& math) const { return formula_text(math, names_); }

  std::string toml_value(const Math& math) const {
    return math->is_number() && is_decimal(math->value) ? text(math) : '"' + text(math) + '"';
  }

  std::string remark(const Quantity& q) const {
    const std::size_t dot = q.id.find('.');
    if (dot != std::string::npos && model_.has(q.id.substr(0, dot)) &&
        model_.at(q.id.substr(0, dot)).kind == Quantity::Kind::kReaction)
      return "  # of the reaction " + names_.at(q.id.substr(0, dot));
    return q.label.empty() || q.label == q.id ? "" : comment(q.label);
  }

  std::string start(const Experiment& experiment) const {
    return experiment.course.t0 == 0 ? "" : "t0 = " + toml_value(number(experiment.course.t0)) + "\n";
  }

  std::string side(const std::vector<Reaction::Participant>& participants) const {
    std::vector<std::string> parts;
    for (const auto& [species, count] : participants) {
      const bool plain = count->is_number() && count->value > 0 && is_decimal(count->value);
      const std::string factor = count->equals(1) ? "" : plain ? text(count) + " " : "(" + text(count) + ") ";
      parts.push_back(factor + (model_.at(species).boundary ? "$" : "") + names_.at(species));
    }
    return parts.empty() ? "0" : fmt::format("{}", fmt::join(parts, " + "));
  }

  std::string compartments() const {
    constexpr std::size_t kLineWidth = 90;
    std::map<std::string, std::vector<std::string>> lines;
    for (const Quantity& q : model_.quantities) {
      if (q.compartment.empty() || !(q.reacts || q.diluted)) continue;
      std::vector<std::string>& own = lines[q.compartment];
      if (own.empty() || own.back().size() > kLineWidth) own.emplace_back();
      own.back() += (own.back().empty() ? "" : ", ") + names_.at(q.id);
    }
    std::string all;
    for (const auto& [compartment, own] : lines) {
      for (const std::string& species : own) all += species + " in " + names_.at(compartment) + "\n";
    }
    return all;
  }

  std::string equations() const {
    std::string reactions, rates, definitions, observables;
    for (const Reaction& reaction : model_.reactions) {
      const std::string &name = names_.at(reaction.id), rate = text(model_.at(reaction.id).assignment);
      reactions += reaction.reactants.empty() && reaction.products.empty()
                       ? fmt::format("{} = {}\n", name, rate)
                       : fmt::format("{}: {} {} {}: {}\n", name, side(reaction.reactants),
                                     reaction.reversible ? "<=>" : "=>", side(reaction.products), rate);
    }
    for (const Quantity& q : model_.quantities) {
      const std::string& name = names_.at(q.id);
      if (q.is_state() && !q.reacts && !q.diluted)
        rates += fmt::format("{}' = {}\n", name, q.rate ? text(q.rate) : "0");
      if (q.assignment && q.kind != Quantity::Kind::kReaction)
        (q.kind == Quantity::Kind::kObservable ? observables : definitions) += name + " = " + text(q.assignment) + "\n";
    }
    return section("# Concentrations", compartments()) + section("# Reactions", reactions) + section("# Rates", rates) +
           section("# Definitions", definitions) + section("# Observables", observables);
  }

  std::string parameters(const std::vector<Unknown>& unknowns) const {
    std::string lines;
    for (const Unknown& p : unknowns) {
      lines += fmt::format("{} = {{ range = [{}, {}]{}{} }}{}\n", names_.at(p.id), number_text(p.lo), number_text(p.hi),
                           p.logarithmic ? R"(, scale = "log")" : "",
                           p.guess ? ", guess = " + number_text(*p.guess) : "", remark(model_.at(p.id)));
    }
    return lines;
  }

  /// The values that all experiments share, or with `own`, the others.
  std::string listed(Values Course::*table, const Course* own) const {
    const Values& values = (own == nullptr ? experiments_[0].course : *own).*table;
    std::string lines;
    for (const Quantity& q : model_.quantities) {
      const auto value = values.find(q.id);
      if (value == values.end()) continue;
      const bool shared = std::ranges::all_of(experiments_, [&](const Experiment& other) {
        return (other.course.*table).contains(q.id) && same((other.course.*table).at(q.id), value->second);
      });
      if (shared != (own == nullptr)) continue;
      const bool explained = shared && (table == &Course::constants || table == &Course::initial);
      lines += names_.at(q.id) + " = " + toml_value(value->second) + (explained ? remark(q) : "") + "\n";
    }
    return lines;
  }

  std::string values(const std::string& prefix, const Course* own) const {
    return section("[" + prefix + "constants]", listed(&Course::constants, own)) +
           section("[" + prefix + "initial]", listed(&Course::initial, own)) +
           section("[" + prefix + "steady_state.constants]", listed(&Course::resting_constants, own)) +
           section("[" + prefix + "steady_state.initial]", listed(&Course::resting_initial, own));
  }

  std::string procedure(const std::string& prefix, const Experiment& experiment) {
    std::string lines;
    if (!model_.events.empty() && !experiment.course.settings.empty())
      lines = "\n# The times of events come from the constants as they were imported.";
    for (const Setting& setting : experiment.course.settings) {
      lines += fmt::format("\n[[{}doses]]  # from {}\nto = \"{}\"\nset = {}\nat = [{}]\n{}", prefix, setting.cause,
                           names_.at(setting.state), toml_value(setting.value), toml_value(number(setting.time)),
                           setting.seen_at_once ? "measured = \"after\"\n" : "");
    }
    return experiment.outputs.empty() ? lines : lines + measurements(prefix, experiment);
  }

  /// Adds the table: a column for each output, and a further row for each replicate.
  std::string measurements(const std::string& prefix, const Experiment& experiment) {
    std::vector<std::string> header{"t"};
    std::set<std::string> taken{"t"};
    std::map<std::pair<Exact, int>, std::map<std::size_t, Exact>> cells;
    std::string errors;
    for (const Output& output : experiment.outputs) {
      const std::string key = text(output.measured);
      const std::size_t column = header.size();
      header.push_back(unlike_others(names_.at(output.column), taken));
      const bool estimated = !output.estimated_deviation.empty();
      const Exact first = estimated ? 1 : output.rows[0].deviation;
      const bool varies = std::ranges::any_of(output.rows, [&](const auto& row) { return row.deviation != first; });
      if (varies) header.push_back(unlike_others(header[column] + "_sd", taken));
      std::map<Exact, int> replicates;
      for (const Output::Row& row : output.rows) {
        auto& line = cells[{row.time, replicates[row.time]++}];
        line[column] = row.value;
        if (varies) line[column + 1] = row.deviation;
      }
      std::vector<std::string> keys;
      if (header[column] != key) keys.push_back("column = " + toml_string(header[column]));
      if (estimated) keys.push_back("sd = " + toml_string(names_.at(output.estimated_deviation)));
      if (varies) keys.push_back("sd_column = " + toml_string(header.back()));
      if (!estimated && !varies) keys.push_back("sd = " + number_text(first));
      if (output.logarithmic) keys.emplace_back(R"(scale = "log")");
      errors +=
          fmt::format("{} = {{ {} }}\n", output.measured->is_name() ? key : toml_string(key), fmt::join(keys, ", "));
    }
    std::string table = fmt::format("{}\n", fmt::join(header, ","));
    for (const auto& [when, line] : cells) {
      table += number_text(when.first);
      for (std::size_t i = 1; i < header.size(); ++i) table += "," + (line.contains(i) ? number_text(line.at(i)) : "");
      table += "\n";
    }
    const std::string file = unlike_others(prefix.empty() ? "data" : "data_" + experiment.name, files_) + ".csv";
    result_.files[file] = table;
    return section("[" + prefix + "data]", "file = \"" + file + "\"\n") + section("[" + prefix + "errors]", errors);
  }

  SbmlModel& model_;
  const std::vector<Experiment>& experiments_;
  std::map<std::string, std::string> names_;
  std::set<std::string> files_;
  ImportedJob result_;
};

}  // namespace

ImportedJob write_job(SbmlModel& model, const std::vector<Unknown>& unknowns,
                      const std::vector<Experiment>& experiments) {
  return JobWriter(model, experiments).write(unknowns);
}

}  // namespace pavior::importer
