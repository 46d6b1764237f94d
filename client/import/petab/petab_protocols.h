// PEtab's conditions and experiments.
#pragma once

#include "client/import/course.h"
#include "client/import/petab/petab_math.h"

namespace pavior::importer {

class Protocols {
 public:
  /// Declares the parameters that only conditions give. Throws `InputError`, as does `of`.
  Protocols(SbmlModel& model, const PetabNames& names, const PetabFiles& files);

  /// Of the experiment in which this measurement was made. Marks what its later conditions step.
  Protocol& of(const PetabRow& measurement);

  /// Those that have measurements, in their order.
  std::deque<Protocol>& all() { return protocols_; }

 private:
  void add_change(const std::string& condition, const PetabCell& target, const PetabCell& value);
  void append(const PetabCell& condition, std::vector<Change>& changes) const;
  Protocol of_conditions(const PetabCell& resting, const PetabCell& simulated) const;
  Protocol of_experiment(const PetabCell& experiment);

  SbmlModel& model_;
  const PetabNames& names_;
  const PetabFiles& files_;
  std::map<std::string, std::vector<Change>> conditions_;
  std::deque<Protocol> protocols_;
  std::map<std::pair<std::string, std::string>, Protocol*> known_;
};

}  // namespace pavior::importer
