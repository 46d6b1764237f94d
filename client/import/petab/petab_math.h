// PEtab's formulas, and the names in them.
#pragma once

#include "client/import/petab/petab_files.h"
#include "client/import/sbml/sbml_model.h"

namespace pavior::importer {

class PetabNames {
 public:
  PetabNames(const SbmlModel& model, const PetabFiles& files);

  /// The model's identifier for one of PEtab's, by the mapping table.
  std::string id(const std::string& name) const { return mapped_.contains(name) ? mapped_.at(name) : name; }

  /// `known` says whether a name that is not in the model may stand. Throws `InputError`.
  Math formula(const PetabCell& cell, const std::function<bool(const std::string&)>& known = {}) const;

  /// All that an observable's two formulas name.
  std::set<std::string> names_in(const PetabRow& observable) const;

 private:
  const SbmlModel& model_;
  std::map<std::string, std::string> mapped_;
};

}  // namespace pavior::importer
