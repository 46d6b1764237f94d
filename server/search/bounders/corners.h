// For cells whose solutions cross a switch, or meet a root at zero.
#pragma once

#include "server/search/archive.h"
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
    const auto is_wide = [&](int i) { return !inquiry.cells[i]->gains.empty(); };
    const double before = inquiry.integrator.cost();
    double affordable = wasted_ == 0 ? kInfinity : (kWastedShare * before + kFreeWaste - wasted_) * failures_ / wasted_;
    for (const int i : at_roots) {
      if (is_wide(i) && --affordable < 0) inquiry.findings[i].defer();
    }
    std::erase_if(at_roots, [&](int i) { return inquiry.findings[i].deferred(); });
    take_implicit_steps(inquiry, at_roots);

    std::vector<int> chosen;
    for (int i = 0; i < std::ssize(inquiry.findings); ++i) {
      const CellFindings& f = inquiry.findings[i];
      const double on_switch = f.is_pending() ? f.report().on_switch : 0;
      const bool lingers = std::ranges::binary_search(at_roots, i) ? f.failed() || on_switch > kBriefly
                                                                   : inquiry.system.discontinuous && on_switch > 0;
      if (stuck(f) || lingers) chosen.push_back(i);
    }
    inquiry.consult_afresh(first_settings(inquiry.system, Method::kTaylor), chosen);
    for (const int i : at_roots) {
      if (!inquiry.findings[i].failed() && !inquiry.findings[i].is_vague()) continue;
      wasted_ += (inquiry.integrator.cost() - before) / static_cast<double>(at_roots.size());
      ++failures_;
    }
  }

  void transfer(Archive& archive) override { archive(wasted_, failures_); }

 private:
  /// The share of the time that leaving zero may take.
  static constexpr double kBriefly = 0x1p-6;
  /// A box that is merely too wide may end like one at a root. Failures on cells that the sieve has had may take this
  /// share of all operations, and about a second more. Then such cells are left to the sieve.
  static constexpr double kWastedShare = 0.2, kFreeWaste = 3e9;

  double wasted_ = 0, failures_ = 0;
};

}  // namespace pavior
