// For cells whose solutions cross a switch, or meet a root at zero.
#pragma once

#include "server/search/bound/bounder.h"
#include "server/search/bound/settings.h"

namespace pavior {

/// Across a jump both methods are of first order, but `taylor` loses less, and nothing while solutions slide. At a kink
/// it needs no derivative, so only it gets past a root at zero.
class Corners final : public Bounder {
 public:
  std::string_view name() const override { return "taylor at corners"; }

  void bound(Inquiry& inquiry) override {
    const std::vector<int> chosen = inquiry.those_that([&](const Findings& f) {
      const bool jumps = inquiry.system.discontinuous && f.is_open() && f.report().on_switch > 0;
      return jumps || (f.failed() && f.report().ending == Ending::kSingular);
    });
    inquiry.consult_afresh(first_settings(inquiry.system, Method::kTaylor), chosen);
  }
};

}  // namespace pavior
