#include "client/import/petab/petab_parameters.h"

#include <fmt/core.h>

#include <cmath>

#include "client/tables/text_file.h"

namespace pavior::importer {
namespace {

// Version 2 has no scales. A positive range of this ratio is best cut by its logarithm.
constexpr int kLogarithmicRatio = 100;

bool is_estimated(const PetabCell& cell) {
  const std::string word = lower_case(cell.text);
  if (word == "true" || read_number(word) == 1) return true;
  if (word == "false" || read_number(word) == 0) return false;
  throw InputError(cell.place, "estimate must be 1 or 0, or true or false");
}

/// The ends of a flat prior that the table states, which narrow the bounds. Any other prior is refused.
std::vector<Exact> flat_prior(const PetabRow& row) {
  for (const std::string prefix : {"objectivePrior", "prior"}) {
    PetabCell kind = row[prefix + "Type"];
    if (kind.is_missing()) kind = row[prefix + "Distribution"];
    if (kind.is_missing()) continue;
    if (kind.text != "uniform" && kind.text != "parameterScaleUniform") {
      throw InputError(kind.place, fmt::format("the {} prior of {} cannot be imported, as a job's prior is a range; "
                                               "empty this cell to use the likelihood alone",
                                               in_quotes(kind.text), in_quotes(row["parameterId"].text)));
    }
    const std::string scale = kind.text == "uniform" ? "lin" : row["parameterScale"].text;
    std::vector<Exact> ends;
    for (const PetabCell& part : row[prefix + "Parameters"].parts()) {
      const double x = part.number().get_d();
      ends.push_back(scale == "log10" ? shortest_decimal(std::pow(10, x))
                     : scale == "log" ? shortest_decimal(std::exp(x))
                                      : part.number());
    }
    if (ends.empty() || ends.size() == 2) return ends;
    throw InputError(kind.place, "a uniform prior has two parameters: its ends");
  }
  return {};
}

Unknown unknown_of(const PetabRow& row, const std::string& id, int version) {
  const std::vector<Exact> prior = flat_prior(row);
  const auto end = [&](const char* column, int side) {
    const PetabCell cell = row[column];
    if (cell.infinity() != 0 && prior.empty())
      throw InputError(cell.place, "an infinite bound cannot be imported; give a finite one, however wide");
    if (prior.empty()) return cell.number();
    if (cell.infinity() != 0) return prior[side];
    return side == 0 ? std::max(cell.number(), prior[0]) : std::min(cell.number(), prior[1]);
  };
  Unknown unknown{id, end("lowerBound", 0), end("upperBound", 1), false, {}};
  if (unknown.lo > unknown.hi) throw InputError(row.place, "the lower bound is above the upper one");
  const PetabCell scale = row["parameterScale"], nominal = row["nominalValue"];
  if (version == 1 && !scale.is_missing() && scale.text != "lin" && scale.text != "log" && scale.text != "log10")
    throw InputError(scale.place, "parameterScale must be lin, log or log10");
  unknown.logarithmic =
      unknown.lo > 0 && (version == 1 ? scale.text.starts_with("log") : unknown.hi >= kLogarithmicRatio * unknown.lo);
  if (!nominal.is_missing()) unknown.guess = nominal.number();
  return unknown;
}

}  // namespace

std::vector<Unknown> apply_parameters(SbmlModel& model, const PetabNames& names, const PetabFiles& files) {
  std::vector<Unknown> unknowns;
  for (const PetabRow& row : files.parameters) {
    const PetabCell name = row["parameterId"];
    const std::string id = names.id(name.identifier());
    Quantity& q = model.has(id) ? model.at(id) : model.declare(id, Quantity::Kind::kParameter, row.place);
    if (std::exchange(q.tabulated, true)) throw InputError(name.place, "this parameter is listed twice");
    if (id != name.text) q.alias = name.text;
    if (!row["parameterName"].is_missing()) q.label = row["parameterName"].text;
    q.estimated = is_estimated(row["estimate"]);
    q.constant = true;
    if (q.assignment || (q.estimated && q.is_state())) {
      throw InputError(name.place, q.description() +
                                       " is changed by the model, so it cannot be in the parameter table; "
                                       "give it an initial assignment from a parameter of its own");
    }
    q.initial = q.estimated ? nullptr : number(row["nominalValue"].number());
    if (q.estimated)
      unknowns.push_back(within(row.place, "its prior", [&] { return unknown_of(row, id, files.version); }));
  }
  return unknowns;
}

}  // namespace pavior::importer
