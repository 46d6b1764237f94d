// PEtab's observables and measurements.
#pragma once

#include "client/import/job_writer.h"
#include "client/import/petab/petab_noise.h"
#include "client/import/petab/petab_protocols.h"

namespace pavior::importer {

class Measurements {
 public:
  /// Adds the observables to the model. Throws `InputError`, as do all its functions.
  Measurements(SbmlModel& model, const PetabNames& names, const PetabFiles& files, Protocols& protocols,
               std::vector<Unknown>& unknowns);

  /// The model's rules must be resolved. A job estimates its deviations by itself, so this takes them from the
  /// unknowns.
  std::vector<Experiment> experiments();

 private:
  enum class Scale { kLinear, kLog, kLog10 };

  struct Observable {
    const PetabRow* source;
    Math formula, noise;
    std::vector<std::string> placeholders, noise_placeholders;
    Scale scale = Scale::kLinear;
  };

  struct Measurement {
    const PetabRow* source;
    std::string observable;
    Protocol* protocol;
    Values overrides;  ///< of the observable's placeholders
    Math noise;
    std::string output;  ///< the definition that it measures
  };

  void read_observables(const PetabNames& names, const PetabFiles& files);
  Measurement read_measurement(const PetabRow& row, const PetabNames& names);
  void define(const std::string& id, const std::vector<Measurement*>& rows);
  std::string add_definition(const std::string& id, const std::string& suffix, const Math& formula);
  void add_row(const Measurement& measurement, Experiment& experiment);
  Output noise_of(const Measurement& measurement, const Course& course, Output::Row& row);
  bool is_nearly_log_normal(const Deviation& deviation) const;

  SbmlModel& model_;
  Protocols& protocols_;
  std::vector<Unknown>& unknowns_;
  std::map<std::string, Observable> observables_;
  std::vector<Measurement> measurements_;
  std::map<std::string, std::set<Exact>> factors_;  ///< with which measurements have each estimated deviation
};

}  // namespace pavior::importer
