// For cells on which the leading method ran out of steps.
#pragma once

#include "server/search/bounders/experiments_alone.h"

namespace pavior {

/// A wide prior is often stiff only where it does not fit. Implicit steps on faces rule that out cheaply, and only what
/// they leave is worth many explicit steps.
class ManySteps final : public Bounder {
 public:
  explicit ManySteps(ExperimentsAlone& alone) : alone_(alone) {}

  std::string_view name() const override { return "faces, then many steps"; }
  void bound(Inquiry& inquiry) override;

 private:
  ExperimentsAlone& alone_;
};

}  // namespace pavior
