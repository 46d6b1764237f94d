// A cell's centre shows what splitting cannot cure: a model that fails even at a point, and the remainder that
// uncertain values and rounding leave.
#pragma once

#include "server/search/bound/bounder.h"

namespace pavior {

class CentreProbe final : public Bounder {
 public:
  /// With `any_method`, a centre at a corner may have `taylor` too.
  explicit CentreProbe(bool any_method) : any_method_(any_method) {}

  std::string_view name() const override { return "centre probes"; }
  void review(Inquiry& inquiry) override;

 private:
  void probe_failures(Inquiry& inquiry) const;
  void probe_remainders(Inquiry& inquiry);

  bool any_method_;
  System lenient_;  ///< never stops at a misfit
};

}  // namespace pavior
