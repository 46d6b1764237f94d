// For cells in which a switch may come before a measurement, or after it.
#pragma once

#include "server/search/bound/bounder.h"

namespace pavior {

/// There the remainders are of first order, and no polynomial shows the cause. Cutting the sides that move the switch
/// leaves one such half at most, so this asks for those cuts first. It proves nothing.
class SwitchCuts final : public Bounder {
 public:
  explicit SwitchCuts(const System& system);

  /// Whether the system has a switch that depends on no state.
  bool applies() const { return !conditions_.empty(); }

  std::string_view name() const override { return "cuts at switches"; }
  void review(Inquiry& inquiry) override;

 private:
  /// For each side, its share in the conditions that may have either sign at a stop.
  std::vector<double> shares(const System& system, const Box& box) const;

  std::vector<Tape> conditions_;  ///< as the results of the rates' tape, and of the outputs'
};

}  // namespace pavior
