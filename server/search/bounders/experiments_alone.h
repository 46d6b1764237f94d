// One experiment that fails early hides the measurements of all the others, so this tries each alone.
#pragma once

#include "server/search/bound/bounder.h"

namespace pavior {

class ExperimentsAlone final : public Bounder {
 public:
  explicit ExperimentsAlone(const System& system);

  std::string_view name() const override { return "experiments alone"; }
  void bound(Inquiry& inquiry) override;
  void transfer(Archive& archive) override;

  /// Rules out what it can of the cells that have failed, with the settings that `settings_for` gives an experiment.
  void rule_out(Inquiry& inquiry, const std::function<Settings(const System&)>& settings_for);

 private:
  std::vector<System> experiments_;
  std::vector<int> turns_;  ///< the last to rule a box out first
};

}  // namespace pavior
