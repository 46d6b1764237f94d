// For cells that explicit steps got through, but only by many of them.
#pragma once

#include "server/search/bound/bounder.h"

namespace pavior {

/// Where states exchange fast, each explicit step leaks some of their total into the remainder, and `stiff` does not.
/// Many steps may also come from oscillation, where `stiff` is worse. So it keeps the better of the two, and while that
/// is seldom `stiff`, it tries only a few cells.
class FastExchange final : public Bounder {
 public:
  std::string_view name() const override { return "implicit steps for exchange"; }
  void bound(Inquiry& inquiry) override;
  void transfer(Archive& archive) override;

 private:
  double spent_on_trials_ = 0;
  double success_ = 0;  ///< the share of recent cells on which `stiff` was better
};

}  // namespace pavior
