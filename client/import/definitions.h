// Looks through the names in a formula to what defines them.
#pragma once

#include "client/import/sbml/sbml_model.h"

namespace pavior::importer {

using Values = std::map<std::string, Math>;

/// Whether a formula depends on certain leaves, directly or through assignments.
class Dependence {
 public:
  Dependence(const SbmlModel& model, std::function<bool(const Term&)> counts)
      : model_(model), counts_(std::move(counts)) {}

  /// On time or on a state.
  static Dependence varying(const SbmlModel& model);
  static Dependence on(const SbmlModel& model, std::set<std::string> ids);

  bool operator()(const Math& math);

 private:
  const SbmlModel& model_;
  std::function<bool(const Term&)> counts_;
  PerName<bool> known_;
};

/// Replaces names and time. Any other name that has an assignment is written out only if something in it is replaced.
class Substitution {
 public:
  struct Meaning {
    enum Use { kAsItIs, kSubstituted, kOnlyIfChanged };

    Math math;  ///< null if the leaf has no meaning of its own
    Use use = kAsItIs;
  };

  Substitution(const SbmlModel& model, std::function<Meaning(const Term&)> meaning)
      : model_(model), meaning_(std::move(meaning)) {}

  Math operator()(const Math& math);

 private:
  const SbmlModel& model_;
  std::function<Meaning(const Term&)> meaning_;
  PerName<Math> known_;
};

/// Works out formulas of known constants.
class Evaluation {
 public:
  /// With `may_round`, roots, logarithms and exponentials are taken in doubles; otherwise they have no value.
  Evaluation(const SbmlModel& model, const Values& constants, std::optional<Exact> time = {}, bool may_round = false)
      : model_(model), constants_(constants), time_(std::move(time)), may_round_(may_round) {}

  /// Nothing if it depends on a state or an estimated parameter, or is undefined. Zero times anything is zero.
  std::optional<Exact> operator()(const Math& math);

 private:
  std::optional<Exact> of_name(const std::string& id);

  const SbmlModel& model_;
  const Values& constants_;
  std::optional<Exact> time_;
  bool may_round_;
  PerName<std::optional<Exact>> known_;
};

}  // namespace pavior::importer
