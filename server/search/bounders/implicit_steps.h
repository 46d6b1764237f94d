// For cells on which explicit steps would be too many.
#pragma once

#include "server/search/bound/bounder.h"

namespace pavior {

/// Integrates the chosen cells afresh with `stiff`, each with the stages that suit its tolerance.
void take_implicit_steps(Inquiry& inquiry, std::span<const int> chosen);

/// The leading method ends a cell as stiff after a few steps, so asking it first costs little.
class ImplicitSteps final : public Bounder {
 public:
  std::string_view name() const override { return "implicit steps"; }
  void bound(Inquiry& inquiry) override;
};

}  // namespace pavior
