// For cells whose solutions cross a switch, or meet a root at zero.
#pragma once

#include "server/search/bound/settings.h"
#include "server/search/bounders/implicit_steps.h"

namespace pavior {

/// `stiff` gets past a root that leaves zero, and gives polynomials after it. Across a jump, and while a root rests at
/// zero, all methods are of first order, but `taylor` loses least, and nothing while solutions slide.
class Corners final : public Bounder {
 public:
  std::string_view name() const override { return "corners"; }

  void bound(Inquiry& inquiry) override {
    const auto stuck = [](const CellFindings& f) { return f.failed() && f.report().ending == Ending::kSingular; };
    std::vector<int> at_roots;
    if (suits_roots_at_zero(inquiry.system)) at_roots = inquiry.those_that(stuck);
    take_implicit_steps(inquiry, at_roots);

    std::vector<int> chosen;
    for (int i = 0; i < std::ssize(inquiry.findings); ++i) {
      const CellFindings& f = inquiry.findings[i];
      const double on_switch = f.is_open() ? f.report().on_switch : 0;
      const bool lingers = std::ranges::binary_search(at_roots, i) ? f.failed() || on_switch > kBriefly
                                                                   : inquiry.system.discontinuous && on_switch > 0;
      if (stuck(f) || lingers) chosen.push_back(i);
    }
    inquiry.consult_afresh(first_settings(inquiry.system, Method::kTaylor), chosen);
  }

 private:
  /// The share of the time that leaving zero may take.
  static constexpr double kBriefly = 0x1p-6;
};

}  // namespace pavior
